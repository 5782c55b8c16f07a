import { basename } from "node:path/win32";
import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { realPath } from "../../system/paths";
import { LAUNCH_VARIABLE, type Process, type ProcessDirectory, type ProcessId } from "../types";
import { splitCommandLine } from "./command-line";
import { type Handle, withHandle } from "./handles";
import { parametersOf } from "./parameters";
import { ACCESS, creatorOf, executableOf, hasEnded, openProcess, startOf, withProcess } from "./process-handle";
import { listProcesses, type Summary } from "./process-list";
import { userOf } from "./user";
import { directoryOf } from "./working-directory";

export class WindowsProcess implements Process {
  readonly pid: number;
  readonly started: number;
  /** Every signal ends a process outright. */
  readonly catchesSigterm = false;
  readonly #user = this.#fact(ACCESS.factsOnly, userOf);
  readonly #executable = this.#fact(ACCESS.factsOnly, executableOf);
  readonly #commandLine = this.#fact(ACCESS.readMemory, (handle) => parametersOf(handle)?.commandLine());
  readonly #launch = this.#fact(ACCESS.readMemory, (handle) => parametersOf(handle)?.variable(LAUNCH_VARIABLE));
  readonly #directory = this.#fact(ACCESS.readMemory | ACCESS.copyHandles, directoryOf);

  constructor(
    private readonly summary: Summary,
    private readonly find: (pid: number) => ProcessId | undefined,
  ) {
    this.pid = summary.pid;
    this.started = summary.started;
  }

  /** An orphan keeps its parent's ID, and Windows soon gives that to another. */
  get parent(): number | undefined {
    const creator = this.find(this.summary.creator);
    return creator && creator.started <= this.started ? creator.pid : undefined;
  }

  get user(): string | undefined {
    return this.#user();
  }

  get name(): string | undefined {
    return this.summary.name ?? (basename(this.#executable() ?? "") || undefined);
  }

  get executable(): string | undefined {
    const path = this.#executable();
    return path && realPath(path);
  }

  get args(): string[] | undefined {
    const line = this.#commandLine();
    return line ? splitCommandLine(line) : undefined;
  }

  get directory(): ProcessDirectory | undefined {
    return this.#directory();
  }

  get launch(): string | undefined {
    return this.#launch();
  }

  #fact<T>(access: number, read: (handle: Handle) => T | undefined): () => T | undefined {
    return once(() => withProcess(this, access, read));
  }
}

/** One snapshot's processes. The whole list is read only when it is asked for, or a process is closed to us. */
export class Processes {
  #list?: Map<number, Summary>;

  readonly find: (pid: number) => Process | undefined = memoize((pid: number) => {
    const summary = this.#summaryOf(pid);
    return summary && new WindowsProcess(summary, this.find);
  });

  readonly all = once(() => [...this.#listed().keys()].flatMap((pid) => this.find(pid) ?? []));

  #summaryOf(pid: number): Summary | undefined {
    // Windows ignores an ID's last two bits, and so would open a neighbour.
    if (pid === 0 || pid % 4 !== 0) return undefined;
    if (this.#list) return this.#list.get(pid);
    const { handle, refused } = openProcess(pid, ACCESS.factsOnly);
    if (refused) return this.#listed().get(pid);
    return withHandle(handle, (opened) => {
      const started = startOf(opened);
      return started === undefined || hasEnded(opened) ? undefined : { pid, started, creator: creatorOf(opened) ?? 0 };
    });
  }

  #listed(): Map<number, Summary> {
    this.#list ??= new Map(listProcesses().map((summary) => [summary.pid, summary]));
    return this.#list;
  }
}
