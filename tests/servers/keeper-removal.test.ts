// A keeper stops the server of a checkout or worktree that has been removed. The cases share one wait of 10 seconds.
import { expect } from "bun:test";
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { type Directory, until } from "../support/sandbox";
import { answers, SERVE } from "../support/servers";
import { strace } from "../support/system";
import { keeperOf, statusOf } from "./support/keepers";
import { servingBox, sh } from "./support/serving";

const DELAY_MS = 10_000;

/** Longer than a keeper leaves between two looks. */
const HEAD_START_MS = 3000;

interface Case {
  /** Makes the directory from which the server is started. By default that is a linked worktree. */
  place?: (name: string) => Directory;
  line?: string;
  change: (directory: Directory) => unknown;
}

testIf(tool("git"), tool("setsid"))(
  "a server stops 10 s after its checkout or worktree is removed, and no other change stops one",
  async () => {
    using box = servingBox({ size: 26 });
    box.provide("setsid");
    const { main, worktree } = repository(box, "shop");
    const remove = ({ path }: Directory) => git(box, main.path, "worktree", "remove", "--force", path);
    const loseGit = ({ path }: Directory) => rmSync(join(path, ".git"), { recursive: true });
    const plain = (name: string) => box.dir(name);
    const checkout = (name: string) => repository(box, name).main;
    const again = ({ path }: Directory) => path.slice(box.home.length);
    const subfolder = (make: (name: string) => Directory) => (name: string) => {
      make(name).write(".port-selector.yaml", "");
      return box.dir(`${name}/dist`);
    };

    const removals: Record<string, Case> = {
      "git worktree remove": { change: remove },
      "a nested worktree": { place: (name) => worktree(`shop/.trees/${name}`), change: remove },
      "a worktree that leaves a folder": { change: (tree) => [remove(tree), tree.write(".next/cache", "")] },
      "a worktree that loses only its .git": { change: loseGit },
      "a new worktree at the same path": {
        change: (tree) => [remove(tree), worktree(again(tree)).spawn(["sleep", "601"])],
      },
      "a server in a worktree's subfolder": {
        place: subfolder(worktree),
        change: ({ path }) => git(box, main.path, "worktree", "remove", "--force", join(path, "..")),
      },
      "a daemon that works elsewhere": { line: `cd / && setsid -f ${SERVE}`, change: remove },
      "a main checkout": { place: checkout, change: (directory) => directory.remove() },
      "a main checkout that is cloned again": {
        place: checkout,
        change: (each) => [each.remove(), checkout(again(each))],
      },
    };
    const others: Record<string, Case> = {
      "no change": { change() {} },
      "git worktree move": { change: ({ path }) => git(box, main.path, "worktree", "move", path, `${path}-moved`) },
      "mv of a worktree": { change: ({ path }) => renameSync(path, join(box.dir("far").path, "tree")) },
      "mv of a plain directory": { place: plain, change: ({ path }) => renameSync(path, `${path}-moved`) },
      "a plain directory": { place: plain, change: (directory) => directory.remove() },
      "a subfolder of a worktree": { place: subfolder(worktree), change: (dist) => dist.remove() },
      "a dist that a build makes anew": {
        place: subfolder(worktree),
        change: (dist) => [dist.remove(), plain(again(dist))],
      },
      "a locked port": { change: (tree) => [tree.ok("--lock"), remove(tree)] },
      "a main checkout that loses its .git": { place: checkout, change: loseGit },
      "a .git that is back in time": {
        async change({ path }) {
          renameSync(join(path, ".git"), join(path, "away"));
          await Bun.sleep(HEAD_START_MS);
          renameSync(join(path, "away"), join(path, ".git"));
        },
      },
      "a disk that fails to answer": {
        change(tree) {
          const faults = ["-e", "inject=%file,%%stat:error=EIO", "-o", "/dev/null"];
          const tracer = Bun.spawn(["strace", "-qf", ...faults, "-p", String(keeperOf(tree).outerPid)]);
          box.defer(() => tracer.kill("SIGKILL"));
        },
      },
    };

    // The other cases matter on a Mac too, which has no strace.
    if (!strace.met) delete others["a disk that fails to answer"];

    let count = 0;
    const startAll = (cases: Record<string, Case>) =>
      Object.entries(cases).map(([title, { place = worktree, line = `sleep 600 & exec ${SERVE}`, change }]) => {
        const directory = place(`case-${count++}`);
        const port = directory.port("--start", ...sh(line));
        return { title, port, directory, change: () => change(directory) };
      });
    const [going, staying] = [startAll(removals), startAll(others)];
    const answering = async (servers: typeof going) => {
      const answered = await Promise.all(servers.map(({ port }) => answers(port)));
      return servers.filter((_, index) => answered[index]).map(({ title }) => title);
    };
    const { log } = statusOf(going[0].directory).launch;

    await Promise.all(staying.map(({ change }) => change()));
    const began = performance.now();
    for (const { change } of going) change();
    let left = Object.keys(removals);
    const untilLeft = (most: number) =>
      until(
        async () => {
          left = await answering(going);
          return left.length <= most;
        },
        () => left.join(", "),
      );
    await untilLeft(going.length - 1);
    expect(performance.now() - began).toBeGreaterThan(DELAY_MS);
    await untilLeft(0);

    await until(() => box.keepers().length <= staying.length);
    expect(await answering(staying)).toEqual(Object.keys(others));
    expect([/server\.ts$/, /^sleep 600/, /sleep 601/].map((pattern) => box.commands(pattern).length)).toEqual([
      staying.length,
      staying.length,
      1,
    ]);
    expect(await Bun.file(log).text()).toMatch(/^port-selector: .*removed.*\n/m);
  },
);
