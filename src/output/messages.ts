import type { Allocation } from "../allocation/model";
import type { Project } from "../allocation/workspace";
import { commandFor, shellWord } from "../common/escape";
import { type Hint, toCopy } from "../common/failure";
import { namesOf } from "../directories/workspace";
import { isHidden, type Listener, userOf } from "../ownership/listener";
import type { Holder } from "../ownership/verdict";
import { platform } from "../platform";
import type { Process } from "../platform/types";
import type { BusyPort } from "../ports/status";
import { isRoot } from "../system/accounts";
import { tip } from "../system/diagnostics";
import { tilde } from "../system/home";

/** `node (pid=4312, cwd=~/code/shop)`, with as much of that as is known. */
export function describeListener(listener: Listener): string {
  const { process, name = "unknown process", directory, container } = listener;
  const remark = (directory?.deleted && " (deleted)") || (directory?.unreachable && " (not as seen here)") || "";
  const cwd = directory && `cwd=${tilde(directory.path)}${remark}`;
  if (container) return withDetails("docker-proxy", [`container=${container.id}`, cwd]);
  if (process) return withDetails(name, [`pid=${process.pid}`, cwd]);
  const user = userOf(listener);
  return withDetails(name, [user && `user=${user}`]);
}

export function describeProcess({ name = "unknown process", pid }: Process): string {
  return `${name} (pid=${pid})`;
}

function withDetails(name: string, details: (string | undefined)[]): string {
  const known = details.filter(Boolean);
  return known.length > 0 ? `${name} (${known.join(", ")})` : name;
}

export function heldByStranger({ entry, holder }: BusyPort): string {
  return `port ${entry.port} is in use by ${describeListener(holder.listener)}, which is not this directory's`;
}

export function heldByUnknown({ entry, holder }: BusyPort): string {
  return `port ${entry.port} is in use by ${describeListener(holder.listener)}, which may not be this directory's`;
}

/** The way to be rid of a listener, if it is an orphan. */
export function orphanHint({ entry, holder }: BusyPort): Hint | undefined {
  if (holder.verdict !== "orphan") return undefined;
  return [
    `it was started before ${tilde(entry.directory)} was removed; to stop it, run:`,
    toCopy(killCommandFor(entry.directory, entry.name)),
  ];
}

export function killCommandFor(directory: string, ...names: string[]): string {
  const path = tilde(directory);
  // A quoted tilde is expanded by `-C` itself.
  return commandFor(`--kill -C ${/^~[\w/.-]*$/.test(path) ? path : shellWord(path)}`, ...names);
}

/** Says how to see a hidden process. The socket's user, if known, tells whether to blame permissions or a sandbox. */
export function tipIfHidden(holders: Iterable<Holder | undefined>, action: string): void {
  const hidden = [...holders].flatMap((holder) => (holder && isHidden(holder.listener) ? holder.listener : []));
  if (hidden.length === 0 || !platform.hasSudo || isRoot()) return;
  const own = platform.readMachine(false).process(process.pid)?.user;
  const users = hidden.map(userOf);
  const sudo = `run 'sudo port-selector ${action}' to see the processes of other users`;
  if (users.some((user) => user !== undefined && user !== own)) tip(sudo);
  else if (users.includes(undefined))
    tip(`a sandbox may hide servers that were started outside it; if this is none, ${sudo}`);
  else tip("a listener of yours is hidden from this command, as when a sandbox hides what was started outside it");
}

export function describeKey({ port, name, directory }: Allocation): string {
  return `port ${port} for '${name}' in ${tilde(directory)}`;
}

/** The default name, and a name that answers HTTP, are shown as a URL. */
export function isWebName(name: string, project: Project | undefined): boolean {
  return name === namesOf(project).defaultName || project?.ports.get(name)?.ready !== undefined;
}

export function addressOf(port: number, isWeb: boolean): string {
  return `${isWeb ? "http://" : ""}localhost:${port}`;
}
