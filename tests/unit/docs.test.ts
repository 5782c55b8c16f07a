import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { helpText } from "../../src/cli/help";

const ROOT = join(import.meta.dir, "../..");
const PAGES = ["README.md", "README.ru.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
const BUILD_INSTRUCTIONS = [...PAGES, "package.json", ".ci/run"];

/** Flags of other programs that these pages mention. */
const NOT_OURS = ["--port", "--strictPort", "--allow-scripts"];

const read = (page: string) => readFileSync(join(ROOT, page), "utf8");
const flagsIn = (text: string) => [...new Set(text.match(/(?<![\w-])--[a-z][\w-]*/g))].sort();
const linksIn = (text: string) => [...text.matchAll(/\]\((?!http)([^)]+)\)/g)].map(([, link]) => link);
const prose = (text: string) => text.replace(/^```[\s\S]*?^```/gm, "");

test("the command reference has exactly the flags of the help", () => {
  const ours = (text: string) => flagsIn(text).filter((flag) => !NOT_OURS.includes(flag));
  expect(ours(read("docs/commands.md"))).toEqual(ours(helpText()));
  for (const [pair] of helpText().matchAll(/-\w, --[\w-]+/g)) expect(read("docs/commands.md")).toContain(pair);
});

test("the READMEs name the same flags, and only real ones", () => {
  const flags = flagsIn(read("README.md"));
  expect(flagsIn(read("README.ru.md"))).toEqual(flags);
  expect([...flagsIn(helpText()), ...NOT_OURS]).toEqual(expect.arrayContaining(flags));
});

test("the READMEs have the same sections, commands and pages", () => {
  const [english, russian] = ["README.md", "README.ru.md"].map(read).map((text) => ({
    headings: prose(text).match(/^#+/gm),
    code: text.match(/^```[\s\S]*?^```/gm).map((block) => block.replace(/ +#.*/g, "")),
    pages: linksIn(text).filter((link) => !link.startsWith("README")),
  }));
  expect(russian).toEqual(english);
  expect(english.pages).toEqual(expect.arrayContaining(PAGES.slice(2)));
});

test.each(PAGES)("every link of %s leads somewhere", (page) => {
  const anchorsOf = (path: string) =>
    [...prose(read(path)).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = linksIn(read(page)).filter((link) => {
    const [file, anchor] = link.split("#");
    const path = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("Bun is pinned to one version everywhere", () => {
  const pinned = JSON.parse(read("package.json")).packageManager.replace("bun@", "");
  const mentions = BUILD_INSTRUCTIONS.flatMap((file) => read(file).match(/(?<=\bbun@v?)[\d.]*\d/g) ?? []);
  expect(new Set([...mentions, Bun.TOML.parse(read(".mise.toml")).tools.bun])).toEqual(new Set([pinned]));
});

test("npx is always asked for Bun in the way that works on npm 12", () => {
  const calls = BUILD_INSTRUCTIONS.flatMap((file) => read(file).match(/\bnpx [^`\n]*?bun@v?/g) ?? []);
  expect(calls).not.toBeEmpty();
  for (const call of calls) expect(call).toEndWith(" -y --allow-scripts=bun bun@v");
});

test("no page copies over an installed binary, which macOS can then refuse to run", () => {
  expect(PAGES.filter((page) => /\bcp .*dist\/port-selector/.test(read(page)))).toEqual([]);
});
