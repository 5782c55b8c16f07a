import { join } from "node:path";
import { parsePort } from "../allocation/ports";
import { capture } from "../system/subprocess";
import type { Listener } from "./listener";

const TIMEOUT_MS = 3000;

/** The state word is translated, so a listener is known by having no remote end. */
const LISTENING_ROW = /^ *TCP +(\S+):(\d+) +(?:0\.0\.0\.0|\[::\]):0 +\S.*$/gm;

/** Windows tells a process's ID and name, but not its directory. */
export async function readNetstat(ports: ReadonlySet<number>): Promise<Listener[]> {
  const sockets = await capture([systemTool("netstat"), "-ano"], TIMEOUT_MS);
  const listeners = parseNetstat(sockets.stdout).filter(({ port }) => ports.has(port));
  if (!listeners.some(({ pid }) => pid)) return listeners;
  const tasks = await capture([systemTool("tasklist"), "/FO", "CSV", "/NH"], TIMEOUT_MS);
  const names = parseTasklist(tasks.stdout);
  return listeners.map((listener) => ({ ...listener, process: names.get(listener.pid ?? -1) }));
}

export function parseNetstat(output: string): Listener[] {
  return [...output.matchAll(LISTENING_ROW)].flatMap(([row, address, digits = ""]) => {
    const port = parsePort(digits);
    const pid = Number(/ (\d{1,10})$/.exec(row.trimEnd())?.[1]) || undefined;
    return port === undefined ? [] : [{ address, port, socket: address, pid }];
  });
}

export function parseTasklist(output: string): Map<number, string> {
  return new Map(Array.from(output.matchAll(/^"([^"\n]+)","(\d+)"/gm), ([, name = "", pid]) => [Number(pid), name]));
}

/** By its whole path, because Windows would look in the working directory first. */
function systemTool(name: string): string {
  return join(process.env.SystemRoot ?? "C:\\Windows", "System32", `${name}.exe`);
}
