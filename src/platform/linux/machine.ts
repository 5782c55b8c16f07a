import { readFileSync } from "node:fs";
import { attempt } from "../../common/attempt";
import { once } from "../../common/once";
import type { ListeningSocket, Machine, Process, ProcessId, Realm } from "../types";
import { listSockets } from "./list-sockets";
import { LinuxSocket } from "./socket";

/** Start times and the uptime are each cut to a hundredth of a second. */
const ROUNDING_MS = 10;

/** A lookup of a free port needs the socket table alone, so whatever reads processes is loaded later. */
export class LinuxMachine implements Machine {
  readonly #table = once(() => listSockets("listening")?.map((row) => new LinuxSocket(row)));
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

  now(): number {
    return Math.round(Number.parseFloat(attempt(() => readFileSync("/proc/uptime", "utf8")) ?? "0") * 1000);
  }

  startedBy({ started }: ProcessId): number {
    return Date.now() - (this.now() - started) + ROUNDING_MS;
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
