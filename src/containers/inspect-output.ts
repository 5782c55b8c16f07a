import { parsePort } from "../allocation/ports";
import { at, listAt, parseJson, textAt } from "../common/json";
import type { ListeningSocket } from "../platform/types";

export interface Inspected {
  id: string;
  /** The TCP ports of the host that it publishes. */
  bindings: ListeningSocket[];
  composeDirectory: string | undefined;
  /** As a path inside it. */
  workingDirectory: string | undefined;
  binds: Bind[];
  /** In milliseconds since 1970. */
  startedAt: number | undefined;
}

interface Bind {
  source: string;
  target: string;
}

const COMPOSE_LABEL = "com.docker.compose.project.working_dir";
const SHORT_ID = 12;

export function isContainerId(text: string): boolean {
  return /^[\da-f]{12,64}$/.test(text);
}

/** Reads the JSON of `docker inspect` or `podman inspect`, trusting nothing about its shape. */
export function parseInspectOutput(output: string): Inspected[] {
  return listAt(parseJson(output)).flatMap((container) => {
    const id = textAt(container, "Id");
    if (!id || !isContainerId(id)) return [];
    return {
      id: id.slice(0, SHORT_ID),
      bindings: bindingsOf(at(container, "NetworkSettings", "Ports")),
      composeDirectory: textAt(container, "Config", "Labels", COMPOSE_LABEL),
      workingDirectory: textAt(container, "Config", "WorkingDir"),
      binds: bindsOf(container),
      startedAt: Date.parse(textAt(container, "State", "StartedAt") ?? "") || undefined,
    };
  });
}

function bindingsOf(byContainerPort: unknown): ListeningSocket[] {
  const tcp = Object.keys(byContainerPort ?? {}).filter((containerPort) => containerPort.endsWith("/tcp"));
  return tcp
    .flatMap((containerPort) => listAt(byContainerPort, containerPort))
    .flatMap((binding) => {
      const port = parsePort(textAt(binding, "HostPort") ?? "");
      return port ? { port, address: textAt(binding, "HostIp") ?? "0.0.0.0" } : [];
    });
}

/** Docker lists `Mounts` in a different order each time. `HostConfig` keeps one order for good. */
function bindsOf(container: unknown): Bind[] {
  const requested = [
    ...listAt(container, "HostConfig", "Binds").flatMap((bind) => textAt(bind)?.split(":").slice(1) ?? []),
    ...listAt(container, "HostConfig", "Mounts").map((mount) => textAt(mount, "Target")),
  ].map((destination) => destination?.replace(/\/$/, ""));
  const destinationOf = (mount: unknown): string => textAt(mount, "Destination") ?? "";
  const position = (mount: unknown): number => [...requested, destinationOf(mount)].indexOf(destinationOf(mount));

  const binds = listAt(container, "Mounts").filter((mount) => textAt(mount, "Type") === "bind");
  binds.sort((a, b) => position(a) - position(b));
  return binds.flatMap((mount) => {
    // Docker Desktop names a folder of the host as its virtual machine sees it.
    const source = textAt(mount, "Source")?.replace(/^\/host_mnt(?=\/)/, "");
    return source ? { source, target: destinationOf(mount) } : [];
  });
}
