import type { ListeningSocket } from "../../platform/types";

/** How long sockets have been listening, as far as our looks can tell. A port that is bound anew starts at nothing. */
export class SocketAges {
  #firstSeen = new Map<string, { port: number; time: number }>();

  /** Takes all the sockets that one look has found. */
  note(sockets: readonly ListeningSocket[], time: number): void {
    const earlier = this.#firstSeen;
    this.#firstSeen = new Map();
    for (const { port, address, identity } of sockets) {
      const key = `${port} ${address} ${identity}`;
      this.#firstSeen.set(key, earlier.get(key) ?? { port, time });
    }
  }

  /** When the port's oldest socket was first seen. A container's port may have none. */
  since(port: number): number | undefined {
    const times = [...this.#firstSeen.values()].flatMap((seen) => (seen.port === port ? seen.time : []));
    return times.length > 0 ? Math.min(...times) : undefined;
  }
}
