import type { Process } from "../platform/types";
import { isInside } from "../system/paths";

/** A name may have a suffix, as `pasta.avx2` and `ssh.exe` do. */
const ENGINE_PROXY =
  /^(?:com\.docker\.|orbstack|rootless|(?:docker-proxy|dockerd|vpnkit|slirp4netns|passt|pasta|gvproxy|conmon|limactl|wslrelay|ssh)(?:\.|$))/i;

/** VS Code and the editors made from it: on the desktop, as a tunnel, and as a server on a remote machine. */
const EDITOR =
  /^(?:code|codium|vscodium|cursor|windsurf|positron|trae|kiro|antigravity)(?:[ -]+(?:insiders|oss|tunnel|[\da-f]{7,40}))?(?: helper.*|\.exe)?$/i;
const EDITOR_SERVER = /\/\.(?:vscode|vscodium|cursor|windsurf)-server[^/]*\/.*\/(?:server-main|bootstrap-fork)/;

/** No container engine forwards ports with one of these. */
const RUNTIME =
  /[\\/](?:node|nodejs|bun|deno|workerd|python|pypy|ruby|php|php-fpm|perl|java|dotnet|beam\.smp|postgres|redis-server|valkey-server|mysqld|mongod)[\d.]*(?:\.exe)?$|[\\/]go-build/i;

export function isEngineProxy(name: string | undefined): boolean {
  return ENGINE_PROXY.test(name ?? "");
}

/** It listens on behalf of a server that is somewhere else, so its own directory says nothing. */
export function isForwarder({ name = "", args = [] }: Process): boolean {
  return (
    isEngineProxy(name) || EDITOR.test(name) || args.some((arg) => arg.includes("-server") && EDITOR_SERVER.test(arg))
  );
}

/** Whether the process is surely no proxy, even of an engine that we have never heard of. */
export function servesByItself({ executable = "" }: Process, directory: string): boolean {
  return isInside(executable, directory) || RUNTIME.test(executable);
}
