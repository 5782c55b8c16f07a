import { readFileSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../common/attempt";
import { parseJson, textAt } from "../common/json";
import { homeFolder } from "../system/home";
import { findTool } from "../system/subprocess";

/** The container programs to ask, in order. One that talks to another machine tells of that machine's ports. */
export function localEngines(): string[] {
  const locate = (name: string, endpoint: () => string | undefined): string[] => {
    const program = findTool(name);
    return program && isLocal(endpoint() ?? "") ? [program] : [];
  };
  return [...locate("docker", dockerEndpoint), ...locate("podman", () => process.env.CONTAINER_HOST)];
}

function isLocal(endpoint: string): boolean {
  const hostname = /^(?:tcp|ssh|https?):/.test(endpoint) ? URL.parse(endpoint)?.hostname : undefined;
  return hostname === undefined || /^(?:localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
}

/** Read from Docker's own files, since asking `docker context` would be a third call. */
function dockerEndpoint(): string | undefined {
  const { DOCKER_HOST, DOCKER_CONTEXT, DOCKER_CONFIG } = process.env;
  if (DOCKER_HOST) return DOCKER_HOST;
  const folder = DOCKER_CONFIG || join(homeFolder(), ".docker");
  const read = (...path: string[]): unknown => attempt(() => parseJson(readFileSync(join(folder, ...path), "utf8")));
  const context = DOCKER_CONTEXT || textAt(read("config.json"), "currentContext");
  if (!context) return undefined;
  return textAt(read("contexts", "meta", Bun.SHA256.hash(context, "hex"), "meta.json"), "Endpoints", "docker", "Host");
}
