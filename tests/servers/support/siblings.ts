// What the tests of reaching another worktree share.
import { join } from "node:path";
import { repository } from "../../support/git";
import type { Enclosure } from "../../support/processes";
import { type Directory, until } from "../../support/sandbox";

/** The main checkout `shop`, which has been issued the box's first ports, and its worktree. */
export function twoWorktrees(box: Enclosure, files: Record<string, string>, where = "shop-fix") {
  const { main, worktree } = repository(box, "shop", files);
  main.ok("--env");
  return { main, fix: worktree(where) };
}

export function warningsIn({ stderr }: { stderr: string }): string[] {
  return (stderr.match(/(?<=^warning: ).*/gm) ?? []).map((warning) => warning.replace(/pid=\d+/, "pid=N"));
}

/** The lines that the hints offer for copying. */
export function linesToCopy({ stderr }: { stderr: string }): string[] {
  return stderr.match(/(?<=^ {4}).+/gm) ?? [];
}

/** A program that connects to each port that it is given, and stays until there is a file `done`. */
export function client(box: Enclosure): string {
  const script = `
    for (const port of process.argv.slice(2)) await Bun.connect({ hostname: "127.0.0.1", port: Number(port), socket: { data() {} } });
    console.log("connected");
    setInterval(() => require("node:fs").existsSync("done") && process.exit(7), 10);`;
  return `${join(box.bin, "devserver")} ${box.dir("tools").write("client.js", script)}`;
}

/** Runs a `--with`, whose clients it ends once the watch has seen a connection to each of these ports. */
export async function watching(directory: Directory, ports: number[], ...args: (string | number)[]) {
  const run = directory.start("--verbose", ...args);
  await until(
    () => ports.every((port) => run.output.stderr.includes(`connected to port ${port}\n`)),
    () => run.output.stderr,
  );
  directory.write("done", "");
  const outcome = await run.finished;
  return { ...outcome, stderr: outcome.stderr.replace(/^\[DEBUG\].*\n/gm, "") };
}
