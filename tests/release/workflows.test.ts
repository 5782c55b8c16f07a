import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { packageManager, scripts } from "../../package.json";
import { PROJECT_ROOT } from "../../scripts/compile";
import { RELEASE_FOLDER } from "../../scripts/release/files";
import { PLATFORMS } from "../../scripts/release/platforms";
import { testIf } from "../support/needs";
import { actionlint } from "../support/programs";

const read = (path: string) => readFileSync(join(PROJECT_ROOT, path), "utf8");
const CI = read(".github/workflows/ci.yml");
const RELEASE = read(".github/workflows/release.yml");

function lint(workflow: string) {
  const { stdout, exitCode } = Bun.spawnSync([actionlint.path, "-"], {
    stdin: Buffer.from(workflow),
    cwd: PROJECT_ROOT,
  });
  return { findings: stdout.toString(), exitCode };
}

testIf(actionlint)("actionlint accepts both workflows", () => {
  for (const workflow of [CI, RELEASE]) expect(lint(workflow)).toEqual({ findings: "", exitCode: 0 });
});

testIf(actionlint)("actionlint would notice mistakes in them", () => {
  const mistaken = RELEASE.replace("needs: build", "needs: built").replace("github.token", "github.tokn");
  expect(lint(mistaken).findings).toMatch(/(?=.*needs job "built")(?=.*"tokn" is not defined)/s);
});

test("only the job that publishes may write, and only the release and its attestation", () => {
  const workflows = [CI, RELEASE].map((text) => parse(text));
  for (const { permissions } of workflows) expect(permissions).toEqual({ contents: "read" });
  const grants = workflows
    .flatMap(({ jobs }) => Object.entries(jobs))
    .flatMap(([name, { permissions }]) => (permissions ? [[name, permissions]] : []));
  expect(grants).toEqual([["publish", { contents: "write", "id-token": "write", attestations: "write" }]]);
});

test("nothing is published until every archive has been tried, and what is published is attested first", () => {
  const { smoke, publish } = parse(RELEASE).jobs;
  expect(smoke.strategy.matrix.target.map(({ platform }) => platform)).toEqual(Object.keys(PLATFORMS));
  expect([smoke.needs, smoke["continue-on-error"], publish.needs, publish.if]).toEqual([
    "build",
    undefined,
    "smoke",
    undefined,
  ]);
  expect(publish.steps.slice(-2)).toMatchObject([
    { uses: expect.stringMatching(/^actions\/attest@/), with: { "subject-path": `${RELEASE_FOLDER}/*` } },
    { run: "bun scripts/release/publish.ts" },
  ]);
});

test("nothing is tested or built for a tag that has no release notes", () => {
  const { notes, ...later } = parse(RELEASE).jobs;
  expect(notes.steps.at(-1)).toEqual({ run: "bun scripts/release/notes.ts" });
  const firstJobBefore = (name: string) => (later[name]?.needs ? firstJobBefore(later[name].needs) : name);
  expect(new Set(Object.keys(later).map(firstJobBefore))).toEqual(new Set(["notes"]));
});

test("every script that a workflow runs exists", () => {
  const named = (pattern: RegExp) => [...(CI + RELEASE).matchAll(pattern)].map(([, name]) => name);
  const packageScripts = named(/run: bun run (\w+)/g);
  const files = named(/run: bun (?:test .*?)?((?:scripts|tests)\/\S+)/g);
  expect(packageScripts).toContain("release");
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(packageScripts));
  expect(files).toContain("scripts/release/publish.ts");
  expect(files).toContain("tests/platform/windows-native.test.ts");
  expect(files.filter((file) => !existsSync(join(PROJECT_ROOT, file)))).toEqual([]);
});

test("npm and mise build with the Bun that the workflows take from package.json", () => {
  expect(scripts.prepare).toContain(` ${packageManager.replace("@", "@v")} `);
  expect(`bun@${Bun.TOML.parse(read(".mise.toml")).tools.bun}`).toBe(packageManager);
});
