import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import type { Process } from "../types";
import { withHandle } from "./handles";
import { WindowsProcess } from "./process";
import { ACCESS, creatorOf, hasEnded, openProcess, startOf } from "./process-handle";
import { listProcesses, type Summary } from "./process-list";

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
