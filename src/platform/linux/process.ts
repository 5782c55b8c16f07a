import { statSync } from "node:fs";
import { basename } from "node:path";
import { attempt } from "../../common/attempt";
import { once } from "../../common/once";
import { findAccount } from "../../system/accounts";
import { LAUNCH_VARIABLE, type Process, type ProcessDirectory } from "../types";
import { readLink, readProcFile, readProcLine } from "./proc-files";
import { DELETED, readDirectory } from "./working-directory";

/** Positions in /proc/PID/stat, counted from the field after the name. */
const STAT = { state: 0, parent: 1, group: 2, session: 3, threads: 17, started: 19 };
const TICK_MS = 10;
const LONGEST_NAME = 15;
const SIGTERM_BIT = 1 << 14;

export function readProcess(pid: number): Process | undefined {
  // qemu makes up a process's own `stat`, with another start time than others see, but leaves its thread's alone.
  const ownThread = pid === process.pid ? readProcLine(`/proc/${pid}/task/${pid}/stat`) : undefined;
  const stat = ownThread ?? readProcLine(`/proc/${pid}/stat`);
  if (!stat) return undefined;
  // The name may hold spaces and brackets.
  const nameEnd = stat.lastIndexOf(")");
  const fields = stat.slice(nameEnd + 2).split(" ", STAT.started + 1);
  // A process whose first thread has ended looks like a zombie, while its others hold its sockets.
  const hasEnded = "ZX".includes(fields[STAT.state] ?? "") && Number(fields[STAT.threads]) <= 1;
  return hasEnded ? undefined : new LinuxProcess(pid, stat.slice(stat.indexOf("(") + 1, nameEnd), fields);
}

class LinuxProcess implements Process {
  readonly parent: number | undefined;
  readonly group: number;
  readonly session: number;
  readonly started: number;
  readonly suspended: boolean;
  #args?: () => string[] | undefined;
  #directory?: () => ProcessDirectory | undefined;
  #launch?: () => string | undefined;

  constructor(
    readonly pid: number,
    private readonly shortName: string,
    fields: string[],
  ) {
    this.parent = Number(fields[STAT.parent]) || undefined;
    this.group = Number(fields[STAT.group]);
    this.session = Number(fields[STAT.session]);
    this.suspended = fields[STAT.state] === "T";
    this.started = Number(fields[STAT.started]) * TICK_MS;
  }

  /** `stat` has the mask too, but gVisor writes 0 there, and leaves it out here. */
  get catchesSigterm(): boolean | undefined {
    const [, mask] = /^SigCgt:\s*([\da-f]+)$/m.exec(readProcFile(`/proc/${this.pid}/status`) ?? "") ?? [];
    return mask === undefined ? undefined : (Number.parseInt(mask.slice(-4), 16) & SIGTERM_BIT) !== 0;
  }

  get user(): string | undefined {
    const uid = attempt(() => statSync(`/proc/${this.pid}`).uid);
    return uid === undefined ? undefined : (findAccount(uid)?.name ?? String(uid));
  }

  /** The kernel cuts a name at 15 bytes, and Node 24 puts its thread's name there. The arguments have the real one. */
  get name(): string {
    const { shortName } = this;
    if (shortName.endsWith("MainThread")) return basename(this.args?.[0] ?? shortName);
    if (Buffer.byteLength(shortName) < LONGEST_NAME) return shortName;
    const start = shortName.replace(/\ufffd$/, "");
    const [title = "", script = ""] = this.args ?? [];
    return [title, basename(title), basename(script)].find((whole) => whole.startsWith(start)) ?? shortName;
  }

  get executable(): string | undefined {
    const path = readLink(`/proc/${this.pid}/exe`);
    return path?.endsWith(DELETED) ? path.slice(0, -DELETED.length) : path;
  }

  get args(): string[] | undefined {
    // A title is padded with NULs to the length of the arguments that it replaced.
    this.#args ??= once(() =>
      (readProcFile(`/proc/${this.pid}/cmdline`)?.replace(/\0+$/, "") || undefined)?.split("\0"),
    );
    return this.#args();
  }

  get directory(): ProcessDirectory | undefined {
    this.#directory ??= once(() => readDirectory(this.pid));
    return this.#directory();
  }

  get launch(): string | undefined {
    this.#launch ??= once(() => {
      const variables = readProcFile(`/proc/${this.pid}/environ`)?.split("\0");
      return variables?.find((each) => each.startsWith(`${LAUNCH_VARIABLE}=`))?.slice(LAUNCH_VARIABLE.length + 1);
    });
    return this.#launch();
  }

  get container(): string | undefined {
    const id = containerOf(this.pid);
    return id === containerOf("self") ? undefined : id;
  }
}

/** Docker and Podman name a control group after the container, as in `/docker/ID` or `libpod-ID.scope`. */
function containerOf(pid: number | "self"): string | undefined {
  return readProcFile(`/proc/${pid}/cgroup`)
    ?.match(/(?<!conmon-|[\da-f])[\da-f]{64}/g)
    ?.at(-1);
}
