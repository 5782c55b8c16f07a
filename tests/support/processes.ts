import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { attempt } from "../../src/common/attempt";
import { AS_MAC, ability, notOnMac } from "./needs";
import { Sandbox } from "./sandbox";

/** The first process reaps orphans by ignoring them, and ends with its stdin, so also if the tests are killed. */
const NAMESPACE = ["unshare", "--pid", "--fork", "--mount-proc", "--kill-child", "env", "--ignore-signal=CHLD", "cat"];

/** Only for a test that cannot do without. An `Enclosure` works either way. */
export const pidNamespaces = notOnMac(ability("PID namespaces", [...NAMESPACE, "/dev/null"]));

const KEEPER = /^port-selector --keeper\b/;

export interface Running {
  /** As the sandbox's programs see it, and print it. */
  pid: number;
  command: string;
  /** As the test sees it. */
  outerPid: number;
  outerParent: number;
}

/**
 * A sandbox that knows every process started in it, daemons included, and ends them all when it is
 * disposed of. Where the machine allows, they have a PID namespace of their own, so that no wrong
 * signal can reach anything else. Ports and files are shared with the test as usual.
 *
 * The `pid` of what `start`, `spawn` and `serve` return is then that of `nsenter`, which passes on
 * the exit code and SIGKILL but no other signal: use `pidOf` and `signal`. A listener of `hold` is
 * out of sight, and so unknown; for a foreign one, `serve` from another directory.
 */
export class Enclosure extends Sandbox {
  private init = pidNamespaces.met ? this.openNamespace() : undefined;

  override entrance(directory: string): string[] {
    if (!this.init) return [];
    const enter = [Bun.which("nsenter"), `--target=${this.init}`, "--pid", "--mount", `--wdns=${directory}`];
    return [...enter, Bun.which("setpriv"), "--pdeathsig=KILL"];
  }

  /** Those alive now whose command line matches, oldest first. */
  processes(pattern = /(?:)/): Running[] {
    const all = this.init ? inNamespaceOf(this.init) : startedIn(this);
    return all.filter(({ command }) => pattern.test(command)).sort((a, b) => a.pid - b.pid);
  }

  /** Their command lines, which make a failure easy to read: `expect(box.commands()).toEqual([])`. */
  commands(pattern?: RegExp): string[] {
    return this.processes(pattern).map(({ command }) => command);
  }

  keepers(): Running[] {
    return this.processes(KEEPER);
  }

  /** The command lines of all else. */
  withoutKeepers(): string[] {
    return this.commands().filter((command) => !KEEPER.test(command));
  }

  /** The ID that a started program has in the sandbox, or nothing once it has ended. */
  pidOf(started: { pid: number }): number | undefined {
    const isIt = ({ outerPid, outerParent }: Running) => (this.init ? outerParent : outerPid) === started.pid;
    return this.processes().find(isIt)?.pid;
  }

  isAlive(pid: number): boolean {
    return this.processes().some((each) => each.pid === pid);
  }

  signal(pid: number, signal: NodeJS.Signals) {
    const target = this.processes().find((each) => each.pid === pid);
    if (!target) throw new Error(`process ${pid} is not running in the sandbox`);
    process.kill(target.outerPid, signal);
  }

  override [Symbol.dispose]() {
    // A supervisor may start another process between the listing and the signal.
    for (let round = 0, left = this.processes(); left.length > 0 && round < 200; round++, left = this.processes()) {
      for (const { outerPid } of left) attempt(() => process.kill(outerPid, "SIGKILL"));
      Bun.sleepSync(5);
    }
    super[Symbol.dispose]();
  }

  private openNamespace(): number {
    const { pid, stdin } = Bun.spawn(NAMESPACE, { cwd: "/", stdin: "pipe", stdout: "ignore" });
    this.defer(() => stdin.end());
    for (const deadline = Date.now() + 20_000; Date.now() < deadline; Bun.sleepSync(2)) {
      const init = pids().find((each) => statusOf(each)?.parent === pid && commandOf(each) === "cat");
      if (init) return init;
    }
    throw new Error("the PID namespace did not open");
  }
}

function inNamespaceOf(init: number): Running[] {
  const namespaceOf = (pid: number) => attempt(() => readlinkSync(`/proc/${pid}/ns/pid`));
  const namespace = namespaceOf(init);
  return pids()
    .filter((pid) => pid !== init && namespace && namespaceOf(pid) === namespace)
    .flatMap((outerPid) => {
      const status = statusOf(outerPid);
      return status ? { pid: status.innerPid, command: commandOf(outerPid), outerPid, outerParent: status.parent } : [];
    });
}

/** A Mac hides the environment of its own programs, and so does the run as on a Mac for the commonest of them. */
const PROTECTED = /^(\S*\/)?(sh|bash|sleep|cat)( |$)/;

/**
 * Those whose HOME is the sandbox's. Where the environment does not show, as in a Mac's own programs or
 * under a title, those that work in the sandbox, and the children of those that are found.
 */
export function startedIn({ home, root }: Sandbox, directoriesOf = workingDirectories): Running[] {
  const withEnvironment = new Map(
    listProcesses(process.platform === "darwin" ? "-axEww" : "axeww").map(({ pid, command }) => [pid, `${command} `]),
  );
  const all = listProcesses("axww").filter(({ pid }) => withEnvironment.has(pid));
  const shows = ({ pid, command }: Running, text: string) =>
    !(AS_MAC && PROTECTED.test(command)) && withEnvironment.get(pid).includes(text);
  const hidden = all.filter((each) => !shows(each, " HOME="));
  const directories = directoriesOf(hidden.map(({ pid }) => pid));
  const found = new Set([
    ...all.filter((each) => shows(each, ` HOME=${home} `)),
    ...hidden.filter(({ pid }) => `${directories.get(pid)}/`.startsWith(`${root}/`)),
  ]);
  for (const { pid } of found) for (const each of hidden) if (each.outerParent === pid) found.add(each);
  return [...found];
}

/** Without zombies. */
function listProcesses(flags: string): Running[] {
  const { stdout } = Bun.spawnSync(["ps", flags, "-o", "pid=,ppid=,stat=,command="]);
  return [...stdout.toString().matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(.*)/gm)].map(([, pid, parent, command]) => ({
    pid: Number(pid),
    command,
    outerPid: Number(pid),
    outerParent: Number(parent),
  }));
}

function workingDirectories(pids: number[]): Map<number, string | undefined> {
  if (process.platform !== "linux") return directoriesFromLsof(pids);
  return new Map(pids.map((pid) => [pid, attempt(() => readlinkSync(`/proc/${pid}/cwd`))]));
}

export function directoriesFromLsof(pids: number[]): Map<number, string | undefined> {
  const { stdout } = Bun.spawnSync(["lsof", "-a", "-d", "cwd", "-p", pids.join(","), "-F", "n"], { stderr: "ignore" });
  const entries = stdout.toString().matchAll(/^p(\d+)\n(?:fcwd\n)?n(.*)/gm);
  return new Map(entries.map(([, pid, path]) => [Number(pid), path]));
}

function pids(): number[] {
  return readdirSync("/proc").map(Number).filter(Number.isInteger);
}

/** Nothing for a process that has ended, even if it is still a zombie. */
function statusOf(pid: number) {
  const status = attempt(() => readFileSync(`/proc/${pid}/status`, "utf8")) ?? "";
  const last = (field: string) => Number(new RegExp(`^${field}:.*\\b(\\d+)$`, "m").exec(status)?.[1]);
  return /^State:\s+[^ZX\s]/m.test(status) ? { parent: last("PPid"), innerPid: last("NSpid") } : undefined;
}

function commandOf(pid: number): string {
  return (attempt(() => readFileSync(`/proc/${pid}/cmdline`, "utf8")) ?? "").replaceAll("\0", " ").trim();
}
