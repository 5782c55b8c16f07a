import { once } from "../../common/once";
import type { ListeningSocket, Machine, Process, Realm } from "../types";
import type { LinuxSocket } from "./socket";
import { askKernel } from "./socket-diag";

let kernelAnswers = true;

function listeningSockets(): LinuxSocket[] | undefined {
  const sockets = kernelAnswers ? askKernel() : undefined;
  kernelAnswers = sockets !== undefined;
  return sockets ?? (require("./socket-table") as typeof import("./socket-table")).readSocketTable();
}

/** A lookup of a free port needs the socket table alone, so whatever reads processes is loaded later. */
export class LinuxMachine implements Machine {
  readonly #table = once(listeningSockets);
  readonly #proc = once(() => new (require("./proc") as typeof import("./proc")).Proc());

  get sockets(): LinuxSocket[] {
    return this.#table() ?? [];
  }

  get seesEverySocket(): boolean {
    return this.#table() !== undefined;
  }

  get realm(): Realm {
    return this.#proc().realm();
  }

  holdersOf(sockets: readonly LinuxSocket[], near?: readonly string[]): Map<ListeningSocket, number[]> {
    return sockets.length === 0 ? new Map() : this.#proc().holdersOf(sockets, near);
  }

  socketsOf(pid: number): LinuxSocket[] {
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
