import { parsePort } from "../allocation/ports";
import { at, listAt, parseJson, textAt } from "../common/json";

/** A TCP port of the host that a container publishes. No address means all of them. */
export interface Binding {
  port: number;
  address: string | undefined;
}

export interface InspectedContainer {
  id: string;
  bindings: Binding[];
  composeDirectory: string | undefined;
  bindSources: string[];
}

const COMPOSE_LABEL = "com.docker.compose.project.working_dir";
const SHORT_ID = 12;

export function isContainerId(text: string): boolean {
  return /^[\da-f]{12,64}$/.test(text);
}

/** Reads the JSON of `docker inspect` or `podman inspect`, trusting nothing about its shape. */
export function parseInspectOutput(output: string): InspectedContainer[] {
  return listAt(parseJson(output)).flatMap((container) => {
    const id = textAt(container, "Id");
    if (!id || !isContainerId(id)) return [];
    return {
      id: id.slice(0, SHORT_ID),
      bindings: bindingsOf(at(container, "NetworkSettings", "Ports")),
      composeDirectory: textAt(container, "Config", "Labels", COMPOSE_LABEL),
      bindSources: bindSourcesOf(container),
    };
  });
}

function bindingsOf(byContainerPort: unknown): Binding[] {
  const tcp = Object.keys(byContainerPort ?? {}).filter((containerPort) => containerPort.endsWith("/tcp"));
  return tcp
    .flatMap((containerPort) => listAt(byContainerPort, containerPort))
    .flatMap((binding) => {
      const port = parsePort(textAt(binding, "HostPort") ?? "");
      const address = textAt(binding, "HostIp");
      return port ? { port, address: address === "0.0.0.0" || address === "::" ? undefined : address } : [];
    });
}

/** Docker lists `Mounts` in a different order each time. `HostConfig` keeps one order for good. */
function bindSourcesOf(container: unknown): string[] {
  const requested = [
    ...listAt(container, "HostConfig", "Binds").flatMap((bind) => textAt(bind)?.split(":").slice(1) ?? []),
    ...listAt(container, "HostConfig", "Mounts").map((mount) => textAt(mount, "Target")),
  ].map((destination) => destination?.replace(/\/$/, ""));
  const destinationOf = (mount: unknown): string => textAt(mount, "Destination") ?? "";
  const position = (mount: unknown): number => [...requested, destinationOf(mount)].indexOf(destinationOf(mount));

  const binds = listAt(container, "Mounts").filter((mount) => textAt(mount, "Type") === "bind");
  binds.sort((a, b) => position(a) - position(b));
  // Docker Desktop names a folder of the host as its virtual machine sees it.
  return binds.flatMap((mount) => textAt(mount, "Source")?.replace(/^\/host_mnt(?=\/)/, "") ?? []);
}
