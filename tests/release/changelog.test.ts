import { expect, test } from "bun:test";
import { changelogSection } from "../../scripts/release/changelog";
import { Sandbox } from "../support/sandbox";
import changelog from "./fixtures/changelog.md" with { type: "text" };
import { pushedTag, releaseScript } from "./support/scripts";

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

test("notes.ts prints the pushed tag's section, or fails for want of it", () => {
  using box = new Sandbox();
  const checkout = box.dir("checkout");
  checkout.write("CHANGELOG.md", changelog);
  const notesFor = (tag: string) => checkout.with({ env: pushedTag(tag) }).exec(releaseScript("notes.ts"));
  expect(notesFor("v1.0.0")).toEqual({ stdout: "- The first release.\n", stderr: "", code: 0 });
  expect(notesFor("v1.2.0")).toEqual({ stdout: "", stderr: expect.stringContaining("no section for 1.2.0"), code: 1 });
});
