import { expect, test } from "bun:test";
import { changelogSection } from "../../scripts/release/changelog";
import changelog from "./fixtures/changelog.md" with { type: "text" };

test("a section keeps its subheadings, its code and the links that it uses", () => {
  expect(changelogSection(changelog, "1.1.0").split("\n")).toEqual([
    "### Added",
    "",
    "- A flag, as [the manual] explains:",
    "",
    "```sh",
    "## not a heading",
    "port-selector --new",
    "```",
    "",
    "[the manual]: https://example.com/manual",
    "",
  ]);
});

test.each([
  ["1.1.0-rc.1", "- A candidate.\n"],
  ["1.0.0", "- The first release.\n"],
])("%s has only its own text, with either line ending", (version, text) => {
  expect(changelogSection(changelog, version)).toBe(text);
  expect(changelogSection(changelog.replaceAll("\n", "\r\n"), version)).toBe(text);
});

test.each(["1.2.0", "1.1", "1.1.0-rc"])("%s has no section", (version) => {
  expect(() => changelogSection(changelog, version)).toThrow(`add '## [${version}] - YYYY-MM-DD'`);
});

test("an empty section is refused", () => {
  expect(() => changelogSection(changelog, "1.0.1")).toThrow("the section for 1.0.1 in CHANGELOG.md is empty");
});
