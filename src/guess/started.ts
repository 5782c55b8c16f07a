// What a service's line starts, as far as the guess and the hints care.
import type { Files } from "../stack/files";
import { type StackService, type Started, servicesOf } from "../stack/services";

const MOST_NAMED = 6;

/** How many ports after its own a framework may try when that is busy. */
export const NEXT_PORTS = 10;

/** A line is not split while it has placeholders, so a variable stands in for each. */
export function startedBy(line: string, files: Files, folder = "."): Started {
  return servicesOf(line.replace(/\{(?:port|worktree)[^{}]*\}/g, "$$PORT"), files, folder);
}

export function serversAmong({ services }: Started): StackService[] {
  return services.filter(({ kind }) => kind === "server");
}

/** The app, if a line starts just one. Where none is sure to listen, that is the one program which may. */
export function onlyServerOf(started: Started): StackService | undefined {
  const sure = serversAmong(started);
  const [only, ...others] = sure.length > 0 ? sure : started.services.filter(({ kind }) => kind === "unsure");
  return others.length === 0 ? only : undefined;
}

/** Whether it would take that port without us. */
export function isOnOldPort({ oldPort, server }: StackService, port: number): boolean {
  return oldPort !== undefined && port >= oldPort.port && port <= oldPort.port + (server ? NEXT_PORTS : 0);
}

/** `Vite in apps/web (port 5173), node in apps/api (port 3000)` */
export function describeServers(servers: StackService[]): string {
  const named = servers
    .slice(0, MOST_NAMED)
    .map((server) => nameOf(server) + (server.oldPort ? ` (port ${server.oldPort.port})` : ""));
  return named.join(", ") + (servers.length > MOST_NAMED ? ", ..." : "");
}

export function nameOf({ server, calls, home }: StackService): string {
  const name = server?.framework.name ?? calls.at(-1)?.program ?? "a program";
  return home === "." ? name : `${name} in ${home}`;
}
