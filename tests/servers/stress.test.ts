import { expect } from "bun:test";
import * as fc from "fast-check";
import { attempt } from "../../src/common/attempt";
import { repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import type { Enclosure, Running } from "../support/processes";
import type { Directory } from "../support/sandbox";
import { SERVE, servingBox, sh } from "./support/serving";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const STEPS = Number(process.env.FUZZ_RUNS ?? 20);

/** It has a helper that listens nowhere. */
const SERVER = `sleep 600 & sleep 0.05; ${SERVE} {port}`;

/** The task and the worker each note it if a second one runs beside them. */
const alone = (name: string, command: string) =>
  `flock -n -E 99 ${name}.lock ${command}; [ $? != 99 ] || echo ${name} >>duplicates`;

const STACK = `ports:
  web:
    run: ${SERVER}
    needs: [migrate, queue]
tasks:
  migrate: ${alone("migrate", "sleep 0.1")}
workers:
  queue:
    run: ${alone("queue", "sleep 601")}
    needs: migrate
`;

const PAGE = sh("page 2>/dev/null || :");

/** The exit codes that others' doings can lead to: a server may be stopped, or started again, under any of them. */
const TYPED = {
  start: { args: ["--start", "--timeout", "20", ...sh(SERVER)], codes: [0, 5] },
  with: { args: ["--with", SERVER, "--timeout", "20", ...PAGE], codes: [0, 5] },
  restart: { args: ["--restart", "--timeout", "20", ...sh(SERVER)], codes: [0, 5] },
  kill: { args: ["--kill"], codes: [0, 2] },
};

const FROM_FILE = {
  start: { args: ["--start", "--timeout", "20"], codes: [0, 5] },
  with: { args: ["--with", "--timeout", "20", ...PAGE], codes: [0, 5] },
  restart: { args: ["--restart", "--timeout", "20"], codes: [0, 5] },
  "restart of the worker": { args: ["--restart", "--name", "queue", "--timeout", "20"], codes: [0, 5] },
  task: { args: ["--start", "--name", "migrate", "--timeout", "20"], codes: [0, 5] },
  kill: TYPED.kill,
};

/** What a step kills with -9 while its command runs. A server is known by its port, and a keeper by its child. */
const VICTIMS = ["command", "keeper", "server"] as const;

const stepAmong = (actions: object) =>
  fc.record({
    tree: fc.nat(2),
    action: fc.constantFrom(...Object.keys(actions)),
    killedAfter: fc.option(fc.nat(400), { freq: 2, nil: undefined }),
    victim: fc.constantFrom(...VICTIMS),
  });

function victimsOn(box: Enclosure, port: number, victim: "keeper" | "server"): Running[] {
  const servers = box.processes(new RegExp(`^(devserver|(/bin/)?sh -c sleep).* ${port}$`));
  if (victim === "server") return servers;
  return box.keepers().filter(({ outerPid }) => servers.some(({ outerParent }) => outerParent === outerPid));
}

for (const [what, file, actions] of [
  ["a typed server", "ports: [web]", TYPED],
  ["a server, a task and a worker", STACK, FROM_FILE],
] as const) {
  testIf(tool("git"), tool("flock"))(
    `commands at random on ${what}, amid kill -9 of them, keepers and servers, touch no other worktree and leave nothing that --kill cannot stop`,
    async () => {
      using box = servingBox();
      box.provide("flock");
      const { main, worktree } = repository(box, "shop", { ".port-selector.yaml": file, duplicates: "" });
      const trees = [main, worktree("shop/.trees/a"), worktree("shop-b")];
      const ports = new Map(trees.map((tree) => [tree, tree.port()]));
      // So that there is a start for --restart to repeat.
      for (const tree of trees) expect(tree.run(...actions.start.args).code).toBe(0);
      for (const tree of trees) tree.ok("--kill");
      const bystanders = [worktree("shop/.trees/quiet"), worktree("shop-quiet")];
      const quietPorts = bystanders.map((tree) => Number(tree.run(...actions.start.args).stdout));
      const quiet = box.processes();
      const surprises: object[] = [];

      const perform = async (tree: Directory, { action, killedAfter, victim }) => {
        const { args, codes } = actions[action];
        const command = tree.start(...args);
        if (killedAfter !== undefined) {
          await Promise.race([command.finished, Bun.sleep(killedAfter)]);
          const pids =
            victim === "command" ? [box.pidOf(command)] : victimsOn(box, ports.get(tree), victim).map(({ pid }) => pid);
          for (const pid of pids) attempt(() => box.signal(pid, "SIGKILL"));
        }
        const { stdout, stderr, code } = await command.finished;
        const isExpected =
          codes.includes(code as number) || (killedAfter !== undefined && victim === "command" && code === "SIGKILL");
        const sawAnother = action === "with" && !["", `${tree.path}\n`].includes(stdout);
        if (!isExpected || sawAnother) surprises.push({ tree: tree.path, action, code, stdout, stderr });
      };
      const agent = async (index: number) => {
        const steps = await fc.sample(fc.noBias(stepAmong(actions)), { seed: SEED * 100 + index, numRuns: STEPS });
        for (const each of steps) await perform(trees[each.tree], each);
      };
      await Promise.all([0, 1, 2, 3, 4].map(agent));

      expect(surprises).toEqual([]);
      for (const tree of trees) {
        expect(tree.run(...actions.with.args)).toMatchObject({ stdout: `${tree.path}\n`, code: 0 });
        tree.ok("--kill");
        expect(tree.read("duplicates")).toBe("");
      }
      expect(box.processes()).toEqual(quiet);
      expect(await Promise.all(quietPorts.map(fetchText))).toEqual(bystanders.map(({ path }) => path));
    },
    STEPS * 15_000,
  );
}
