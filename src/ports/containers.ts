import { isAbsolute } from "node:path";
import { debug } from "../system/diagnostics";
import { isDirectory, isGone, realPath } from "../system/paths";
import { capture } from "../system/subprocess";
import { localEngines } from "./engines";
import { type InspectedContainer, isContainerId, parseInspectOutput } from "./inspect-output";
import { isEngineProxy, isHidden, type Listener } from "./listener";

/** For all the calls of one snapshot together. */
const TIMEOUT_MS = 3000;

/** The containers that publish any of the ports. An engine that is absent, refuses or hangs has none. */
export async function readContainers(ports: ReadonlySet<number>): Promise<Listener[]> {
  const deadline = performance.now() + TIMEOUT_MS;
  const timeLeft = (): number => Math.max(0, deadline - performance.now());
  for (const engine of localEngines()) {
    if (timeLeft() === 0) break;
    const running = await capture([engine, "ps", "-q"], timeLeft());
    if (!running.succeeded) continue;
    const ids = running.stdout.split(/\s+/).filter(isContainerId);
    if (ids.length === 0) return [];
    // If a container has vanished meanwhile, `inspect` fails but still prints the others.
    const inspected = await capture([engine, "inspect", ...ids], timeLeft());
    return parseInspectOutput(inspected.stdout).flatMap((container) => toListeners(container, engine, ports));
  }
  debug("containers", "no engine answered");
  return [];
}

function toListeners(inspected: InspectedContainer, engine: string, wanted: ReadonlySet<number>): Listener[] {
  const bindings = inspected.bindings.filter(({ port }) => wanted.has(port));
  if (bindings.length === 0) return [];
  const path = inspected.composeDirectory ?? inspected.bindSources.find(isDirectory);
  const directory = path && isAbsolute(path) ? realPath(path) : undefined;
  const directoryDeleted = directory !== undefined && isGone(directory);
  const container = { id: inspected.id, engine };
  return bindings.map((binding) => ({
    ...binding,
    socket: container.id,
    directory,
    directoryDeleted,
    container,
  }));
}

/**
 * Puts a port's containers in place of the process that forwards to them. A server of the host can
 * share the port on another address. If nothing on the containers' own addresses looks like a
 * proxy, it is one that we do not know by name.
 */
export function behindProxies(host: Listener[], containers: Listener[]): Listener[] {
  if (containers.length === 0) return host;
  const candidates = host.filter((listener) => isEngineProxy(listener) || containers.some(mayShareSocket(listener)));
  const recognised = candidates.filter((listener) => isHidden(listener) || isEngineProxy(listener));
  const proxies = recognised.length > 0 ? recognised : candidates;
  const { pid, user, process = "docker-proxy" } = proxies[0] ?? {};
  return [
    ...containers.map((container) => ({ ...container, pid, user, process })),
    ...host.filter((listener) => !proxies.includes(listener)),
  ];
}

/** Each system spells an IPv6 address its own way, so those are told only from IPv4 ones. */
function mayShareSocket({ address }: Listener): (container: Listener) => boolean {
  return ({ address: published }) =>
    !address || !published || address === published || (!address.includes(".") && !published.includes("."));
}
