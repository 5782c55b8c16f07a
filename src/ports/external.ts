import type { Draft } from "../allocation/draft";
import { recordExternal } from "../allocation/external";
import type { Allocation } from "../allocation/model";
import { isForwarder } from "../ownership/forwarders";
import { type Listener, servingProcessOf, userOf } from "../ownership/listener";

/** Where the listener works, if that says anything: daemons move to `/`, and a forwarder is not the server. */
export function tellingDirectory(listener: Listener): string | undefined {
  const { path, unreachable } = listener.directory ?? {};
  const process = servingProcessOf(listener);
  return path === "/" || unreachable || (process && isForwarder(process)) ? undefined : path;
}

export function recordListener(draft: Draft, listener: Listener, now: number): Allocation {
  const { port, process, name, container } = listener;
  const directory = tellingDirectory(listener);
  const found = {
    port,
    directory,
    pid: process?.pid,
    user: userOf(listener),
    process: name,
    containerId: container?.id,
  };
  return recordExternal(draft, found, now);
}
