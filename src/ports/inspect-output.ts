import { parsePort } from "../allocation/ports";

export interface InspectedContainer {
  id: string;
  /** The TCP ports that it publishes on the host. */
  ports: number[];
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
    const binds = listAt(container, "Mounts").filter((mount) => textAt(mount, "Type") === "bind");
    return {
      id: id.slice(0, SHORT_ID),
      ports: publishedPorts(at(container, "NetworkSettings", "Ports")),
      composeDirectory: textAt(container, "Config", "Labels", COMPOSE_LABEL),
      // Docker Desktop names a folder of the host as its virtual machine sees it.
      bindSources: binds.flatMap((mount) => textAt(mount, "Source")?.replace(/^\/host_mnt(?=\/)/, "") ?? []),
    };
  });
}

function publishedPorts(bindingsByPort: unknown): number[] {
  const tcp = Object.keys(bindingsByPort ?? {}).filter((containerPort) => containerPort.endsWith("/tcp"));
  const bindings = tcp.flatMap((containerPort) => listAt(bindingsByPort, containerPort));
  return [...new Set(bindings.flatMap((binding) => parsePort(textAt(binding, "HostPort") ?? "") ?? []))];
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function at(value: unknown, ...path: string[]): unknown {
  return path.reduce((inner, key) => (inner as Record<string, unknown> | null | undefined)?.[key], value);
}

function textAt(value: unknown, ...path: string[]): string | undefined {
  const found = at(value, ...path);
  return typeof found === "string" && found !== "" ? found.toWellFormed() : undefined;
}

function listAt(value: unknown, ...path: string[]): unknown[] {
  const found = at(value, ...path);
  return Array.isArray(found) ? found : [];
}
