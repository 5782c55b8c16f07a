import { isAbsolute } from "node:path";
import { debug } from "../system/diagnostics";
import { isDirectory, isGone, realPath } from "../system/paths";
import { capture, findTool } from "../system/subprocess";
import { type InspectedContainer, isContainerId, parseInspectOutput } from "./inspect-output";
import { isEngineProxy, isHidden, type Listener } from "./listener";

const ENGINES = ["docker", "podman"];

/** For all the calls of one snapshot together. */
const TIMEOUT_MS = 3000;

/** The containers that publish any of the ports. An engine that is absent, refuses or hangs has none. */
export async function readContainers(ports: ReadonlySet<number>): Promise<Listener[]> {
  const deadline = performance.now() + TIMEOUT_MS;
  const timeLeft = (): number => Math.max(0, deadline - performance.now());
  for (const name of ENGINES) {
    const engine = timeLeft() > 0 && isLocal(name) ? findTool(name) : undefined;
    if (!engine) continue;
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

/** An engine on another machine publishes that machine's ports. */
function isLocal(engine: string): boolean {
  const host = process.env[engine === "docker" ? "DOCKER_HOST" : "CONTAINER_HOST"] ?? "";
  const hostname = /^(?:tcp|ssh|https?):/.test(host) ? URL.parse(host)?.hostname : undefined;
  return hostname === undefined || /^(?:localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
}

function toListeners(container: InspectedContainer, engine: string, wanted: ReadonlySet<number>): Listener[] {
  const ports = container.ports.filter((port) => wanted.has(port));
  if (ports.length === 0) return [];
  const path = container.composeDirectory ?? container.bindSources.find(isDirectory);
  const directory = path && isAbsolute(path) ? realPath(path) : undefined;
  const directoryDeleted = directory !== undefined && isGone(directory);
  const { id } = container;
  return ports.map((port) => ({ port, socket: id, directory, directoryDeleted, container: { id, engine } }));
}

/**
 * Puts a port's containers in place of the process that forwards to them. A server of the host can
 * share the port on another address, but if no listener looks like a proxy, it is one that we do
 * not know by name.
 */
export function behindProxies(host: Listener[], containers: Listener[]): Listener[] {
  if (containers.length === 0) return host;
  const recognised = host.filter((listener) => isHidden(listener) || isEngineProxy(listener));
  const proxies = recognised.length > 0 ? recognised : host;
  const { pid, user, process = "docker-proxy" } = proxies[0] ?? {};
  return [
    ...containers.map((container) => ({ ...container, pid, user, process })),
    ...host.filter((listener) => !proxies.includes(listener)),
  ];
}
