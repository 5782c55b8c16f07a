import { once } from "../../common/once";
import type { ListeningSocket, Machine, Process, Realm } from "../types";
import { readSocketTable, type TableSocket } from "./socket-table";

/** A lookup of a free port needs the socket table alone, so whatever reads processes is loaded later. */
export class LinuxMachine implements Machine {
  readonly #table = once(readSocketTable);
  readonly #proc = once(() => new (require("./proc") as typeof import("./proc")).Proc());

  get sockets(): TableSocket[] {
    return this.#table() ?? [];
  }

  get seesEverySocket(): boolean {
    return this.#table() !== undefined;
  }

  get realm(): Realm {
    return this.#proc().realm();
  }

  holdersOf(sockets: readonly TableSocket[], near?: readonly string[]): Map<ListeningSocket, number[]> {
    return sockets.length === 0 ? new Map() : this.#proc().holdersOf(sockets, near);
  }

  socketsOf(pid: number): TableSocket[] {
    return this.sockets.filter((socket) => this.#proc().holds(pid, socket));
  }

  process(pid: number): Process | undefined {
    return this.#proc().process(pid);
  }

  processes(): Process[] {
    return this.#proc()
      .pids()
      .flatMap((pid) => this.process(pid) ?? []);
  }
}
