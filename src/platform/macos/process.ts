import { statSync } from "node:fs";
import { basename } from "node:path";
import { attempt } from "../../common/attempt";
import { once } from "../../common/once";
import { findAccount } from "../../system/accounts";
import { libc } from "../../system/libc";
import { isMissing } from "../../system/paths";
import type { Process, ProcessDirectory } from "../types";
import type { OpenDirectory, ProcessEntry, Reader } from "./reader";

/** The kernel keeps sixteen bytes of a name, and some of its calls give fifteen. */
const MAY_BE_CUT = 15;

const sessions = libc({ getsid: { args: ["i32"], returns: "i32" } });

export class MacProcess implements Process {
  readonly pid: number;
  readonly started: number;
  readonly parent: number | undefined;
  readonly group: number;
  readonly suspended: boolean;
  readonly catchesSigterm: boolean | undefined;
  readonly session: number | undefined;
  readonly #commandLine = once(() => this.reader.commandLine(this.pid));
  readonly #executable = once(() => this.reader.executable(this.pid));
  readonly #directory = once(() => {
    const open = this.reader.directory(this.pid);
    return open && identifyDirectory(open);
  });

  constructor(
    private readonly entry: ProcessEntry,
    private readonly reader: Reader,
  ) {
    this.pid = entry.pid;
    this.started = entry.started;
    this.parent = entry.parent || undefined;
    this.group = entry.group;
    // At once, since a stop wants to know it of processes that have since ended.
    const session = sessions().getsid(entry.pid);
    this.session = session === -1 ? undefined : session;
    this.suspended = entry.suspended;
    this.catchesSigterm = entry.catchesSigterm;
  }

  get user(): string {
    return findAccount(this.entry.uid)?.name ?? String(this.entry.uid);
  }

  get name(): string {
    const { shortName } = this.entry;
    const mayBeCut = Buffer.byteLength(shortName) >= MAY_BE_CUT;
    return this.#commandLine()?.name || (mayBeCut && basename(this.executable ?? "")) || shortName;
  }

  get executable(): string | undefined {
    return this.#executable();
  }

  get args(): string[] | undefined {
    return this.#commandLine()?.args;
  }

  get directory(): ProcessDirectory | undefined {
    return this.#directory();
  }

  get launch(): string | undefined {
    return this.#commandLine()?.launch;
  }
}

/** The kernel goes on giving a removed directory's path, so what stands there now must be the same one. */
export function identifyDirectory({ path, device, inode }: OpenDirectory): ProcessDirectory | undefined {
  if (!path.startsWith("/")) return undefined;
  const there = attempt(() => statSync(path, { bigint: true }));
  // Privacy settings and sandboxes close folders that still exist.
  if (!there) return { path, deleted: isMissing(path) };
  // A device number has 32 bits, which some take as signed.
  const isSame = there.ino === inode && BigInt.asUintN(32, there.dev) === BigInt.asUintN(32, device);
  // The kernel's path is already real, and resolving it again would open the folder.
  return isSame ? { path } : { path, deleted: true };
}
