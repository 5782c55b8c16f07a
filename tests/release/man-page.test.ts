import { expect } from "bun:test";
import { manPage } from "../../scripts/release/man-page";
import { plain } from "../../scripts/release/roff";
import { ALL_FLAGS, usageOf } from "../../src/cli/flags";
import { linux, testIf } from "../support/needs";
import { man } from "../support/programs";
import { Sandbox } from "../support/sandbox";

const PAGE = manPage({ version: "2.3.4-rc.1", repository: "acme/ports" });

// The options are man-db's, which macOS does not have.
const test = testIf(linux, man);

/** Expects no warning of any kind, and gives the text with single spaces. */
function render(page: string, width = 80): string {
  using box = new Sandbox();
  const reader = box.dir(".").with({ env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8", MANWIDTH: String(width) } });
  const { code, stdout, stderr } = reader.exec([man.path, "--warnings=w", "-l", reader.write("page.1", page)]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout.replace(/\s+/g, " ");
}

test("the man page has every flag under its group, with the options that it takes", () => {
  const text = render(PAGE);
  for (const flag of ALL_FLAGS) {
    const takes = flag.takes?.length ? ` Takes ${flag.takes.map((name) => `--${name}`).join(", ")}.` : "";
    const fromGroup = text.slice(text.indexOf(` ${flag.group.toUpperCase()} -`));
    expect(fromGroup).toContain(` ${usageOf(flag, "")} ${flag.summary}.${takes} `);
  }
});

test("the man page has the usage, the exit codes, the examples and the release", () => {
  const text = render(PAGE, 200);
  expect(text).toContain("NAME port-selector - a stable free port");
  expect(text).toContain("SYNOPSIS port-selector [ACTION] [OPTIONS] port-selector ");
  expect(text).toMatch(/EXIT STATUS 0 Success.* 3 .*foreign.* 126, 127 COMMAND is not executable/);
  expect(text).toMatch(/EXAMPLES .*PORT=\$\(port-selector --name api\) /);
  expect(text).toContain("https://github.com/acme/ports#readme port-selector 2.3.4-rc.1 ");
});

test("text that roff would obey or prettify is printed as it is", () => {
  const lines = [".env is a file", "'quoted' \"twice\" `run`", "C:\\new\\fB ~/a ^b --flag", "café → 5…"];
  expect(render(`.TH A 1\n.SH B\n${lines.map(plain).join("\n")}\n`)).toContain(lines.join(" "));
});
