import { expect } from "bun:test";
import { mkdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { compile, PROJECT_ROOT } from "../../scripts/compile";
import { birthTimes } from "../support/birth-times";
import { repository } from "../support/git";
import { ability, testIf, tool } from "../support/needs";
import { Sandbox } from "../support/sandbox";

const RELEASE = "3b0fb1d";
const history = ability(`commit ${RELEASE}`, ["git", "-C", PROJECT_ROOT, "cat-file", "-e", `${RELEASE}^{commit}`]);

function buildRelease(box: Sandbox): string {
  const [source, archive, outfile] = ["release", "release.tar", "released"].map((name) => join(box.root, name));
  const succeeds = (...command: string[]) => expect(Bun.spawnSync(command).success).toBe(true);
  mkdirSync(source);
  succeeds("git", "-C", PROJECT_ROOT, "archive", "--output", archive, RELEASE, "src");
  succeeds("tar", "-C", source, "-xf", archive);
  symlinkSync(join(PROJECT_ROOT, "node_modules"), join(source, "node_modules"));
  compile({ entry: join(source, "src/main.ts"), outfile, version: RELEASE });
  return outfile;
}

testIf(
  history,
  tool("tar"),
  birthTimes,
)(`release ${RELEASE} reads today's store on its fast path, and keeps the marks`, () => {
  using box = new Sandbox();
  const binary = buildRelease(box);
  const tree = repository(box, "shop").worktree("my fix: #1");
  const port = tree.port();
  const { last_used_at, ...entry } = box.entries()[port];
  expect(Object.keys(entry).slice(-4)).toEqual(["directory_id", "linked_worktree", "file_system", "repository"]);

  for (const run of [tree.with({ binary }), tree]) {
    const { stdout, stderr } = run.run("--verbose");
    expect(stdout).toBe(`${port}\n`);
    expect(stderr.match(/store: (read|the layout)/g)).toEqual(["store: read"]);
    expect(box.entries()[port]).toMatchObject(entry);
  }
  const api = tree.with({ binary }).port("--name", "api");
  renameSync(tree.path, join(box.home, "moved"));
  expect(box.dir("moved").ok("--name", "main", "--name", "api")).toBe(`${port}\n${api}\n`);
});
