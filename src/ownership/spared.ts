import type { Process } from "../platform/types";
import { type Listener, serverOf } from "./listener";
import { isLaunchedProcess, launchesIn, sessionOf } from "./membership";
import { roleOf } from "./programs";
import { isInAnotherCheckout } from "./territory";
import { verdictOn } from "./verdict";
import { ancestry, type Scope, type World, withDescendants } from "./world";

/** Why a process is never signalled. */
export type Reason =
  | { because: "ancestor" }
  | { because: "not asked for"; port: number }
  | { because: "shared"; daemon: Process; directory: string };

/** What surrounds the servers that are to be stopped. */
export interface Surroundings {
  scope: Scope;
  /** The ID of our own process. */
  self: number;
  /** Everything that listens on the ports in question, ours or not. */
  asked: Listener[];
  /** The same for the directory's other ports. */
  unasked: Listener[];
  /** The other directory that a port is issued to, if it is. */
  ownerOf(port: number): Scope | undefined;
}

/** The processes that are never signalled, with or without `--force`. What is being undone needs no asking for. */
export function neverSignalled(
  surroundings: Surroundings,
  isUndone: (listener: Listener) => boolean,
  world: World,
): Map<Process, Reason> {
  const { self, asked, unasked } = surroundings;
  const spared = new Map<Process, Reason>();
  const spare = (processes: Process[], reason: Reason): void => {
    for (const process of processes) spared.set(process, reason);
  };

  const servers = unasked.flatMap((listener) => [listener, ...clientsOf(listener, surroundings.scope, world)]);
  for (const { process, port } of servers.filter((each) => !isUndone(each)))
    spare(ancestry(process, world), { because: "not asked for", port });
  for (const daemon of new Set([...asked, ...unasked].flatMap((listener) => serverOf(listener) ?? []))) {
    const directory = sharedWith(daemon, surroundings, world);
    if (directory) spare(withDescendants([daemon], world), { because: "shared", daemon, directory });
  }
  spare(ancestry(world.machine.process(self), world), { because: "ancestor" });
  return spared;
}

/** Nothing is above a container, but `docker compose up` stands for it. We cannot tell which client runs which. */
function clientsOf(listener: Listener, scope: Scope, world: World): Listener[] {
  if (!listener.container || verdictOn(listener, scope, world) === "foreign") return [];
  const clients = world.machine.processes().filter(({ args }) => roleOf(args) === "engine client");
  return clients.map((process) => ({ ...listener, process }));
}

/** The other directory that a listener serves too, as a process manager or an editor may. */
function sharedWith(listener: Process, { scope, ownerOf }: Surroundings, world: World): string | undefined {
  const launches = launchesIn(scope, world);
  if (isLaunchedProcess(listener, launches, world)) return undefined;
  if (launches.some((launch) => sessionOf(launch, world).includes(listener))) return undefined;

  const [owner] = world.machine.socketsOf(listener.pid).flatMap(({ port }) => ownerOf(port) ?? []);
  if (owner) return owner.directory;
  return withDescendants([listener], world)
    .slice(1)
    .flatMap(({ directory }) => (directory && !directory.deleted && !directory.unreachable ? directory.path : []))
    .find((path) => isInAnotherCheckout(path, scope, world.terrain));
}

/** Whether the process is another directory's server, on that directory's port. A subfolder's is ours as well. */
export function servesAnother(process: Process, { scope, ownerOf }: Surroundings, world: World): boolean {
  return world.machine.socketsOf(process.pid).some(({ port }) => {
    const owner = ownerOf(port);
    const isOf = (each: Scope): boolean =>
      verdictOn({ port, process, directory: process.directory }, each, world) === "mine";
    return owner && isOf(owner) && !isOf(scope);
  });
}
