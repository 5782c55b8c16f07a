import { servesByItself } from "../ownership/forwarders";
import type { Listener } from "../ownership/listener";
import { type Holder, judge } from "../ownership/verdict";
import type { Scope } from "../ownership/world";
import type { ListeningSocket, Machine } from "../platform/types";
import type { Survey } from "./survey";

export { scopeOf, terrainOf } from "./terrain";

export async function holdersOf(
  sockets: ListeningSocket[],
  scopeOf: (port: number) => Scope,
  survey: Survey,
): Promise<Map<number, Holder>> {
  const { depth, machine } = survey;
  const near = depth === "every holder" ? undefined : [...new Set(sockets.map(({ port }) => scopeOf(port).directory))];
  const onHost = listenersOn(sockets, machine, near);
  const holders = new Map<number, Holder>();
  const judgeAll = (byPort: Map<number, Listener[]>): void => {
    for (const [port, listeners] of byPort) holders.set(port, judge(listeners, scopeOf(port), survey) as Holder);
  };
  judgeAll(onHost);
  if (depth === "glance") return holders;

  const isSettled = (port: number): boolean => depth === "verdict" && isPlainlyMine(holders.get(port), scopeOf(port));
  const doubtful = new Map([...onHost].filter(([port]) => !isSettled(port)));
  if (doubtful.size > 0) judgeAll(await (await import("../containers/listeners")).withContainers(doubtful));
  return holders;
}

/** At least one listener for each socket, even if nothing is known about it. */
function listenersOn(
  sockets: ListeningSocket[],
  machine: Machine,
  near: string[] | undefined,
): Map<number, Listener[]> {
  const visible = new Set(machine.sockets);
  const holders = machine.holdersOf(
    sockets.filter((socket) => visible.has(socket)),
    near,
  );
  const listeners = sockets.flatMap((socket): Listener[] => {
    const { port } = socket;
    const processes = holders.get(socket)?.flatMap((pid) => machine.process(pid) ?? []) ?? [];
    if (processes.length === 0) return [{ port, socket }];
    return processes.map((process) => ({ port, socket, process, name: process.name, directory: process.directory }));
  });
  return Map.groupBy(listeners, ({ port }) => port);
}

/** An engine takes 160 ms to answer. But its proxy, under any name, may have been started in a worktree. */
function isPlainlyMine(holder: Holder | undefined, { directory }: Scope): boolean {
  return holder?.verdict === "mine" && holder.own.every(({ process }) => process && servesByItself(process, directory));
}
