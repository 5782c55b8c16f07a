import type { Allocation } from "../allocation/model";
import { shellWord } from "../common/escape";
import { Failure } from "../common/failure";
import { isHidden, type Listener } from "../ports/listener";
import type { ListenersByPort } from "../ports/survey";
import { isRoot } from "../system/accounts";
import { tip } from "../system/diagnostics";
import { tilde } from "../system/home";

/** `node (pid=4312, cwd=~/code/shop)`, with as much of that as is known. */
export function describeListener({ pid, process, user, directory, directoryDeleted, container }: Listener): string {
  const cwd = directory && `cwd=${tilde(directory)}${directoryDeleted ? " (deleted)" : ""}`;
  if (container) return withDetails("docker-proxy", [`container=${container.id}`, cwd]);
  if (pid === undefined) return withDetails("unknown process", [user && `user=${user}`]);
  return withDetails(process ?? "unknown process", [`pid=${pid}`, cwd]);
}

function withDetails(name: string, details: (string | undefined)[]): string {
  const known = details.filter(Boolean);
  return known.length > 0 ? `${name} (${known.join(", ")})` : name;
}

/** A command to paste. */
export function commandFor(action: string, name: string): string {
  return `port-selector ${action} --name${name.startsWith("-") ? "=" : " "}${shellWord(name)}`;
}

export function noAllocation(directory: string, name: string): Failure {
  return new Failure(`no allocation found for ${tilde(directory)} with name '${name}' (run port-selector first)`);
}

export function heldByStranger(port: number, listener: Listener): string {
  return `port ${port} is in use by ${describeListener(listener)}, which is not this directory's`;
}

/** Other users' processes are hidden from everyone but root. */
export function tipIfRootSeesMore(listeners: ListenersByPort, action: string): void {
  if (process.platform !== "win32" && [...listeners.values()].flat().some(isHidden) && !isRoot()) {
    tip(`run 'sudo port-selector ${action}' to see the processes of other users`);
  }
}

export function describeKey({ port, name, directory }: Allocation): string {
  return `port ${port} for '${name}' in ${tilde(directory)}`;
}
