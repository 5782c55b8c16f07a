import { existsSync, statSync } from "node:fs";
import { parsePort } from "../allocation/ports";
import { attempt } from "../common/attempt";
import { isGone, realPath } from "../system/paths";
import { capture, findTool } from "../system/subprocess";
import type { Listener } from "./listener";

interface OpenDirectory {
  path: string;
  inode: string | undefined;
}

const SYSTEM_LSOF = "/usr/sbin/lsof";
const TIMEOUT_MS = 3000;

/** `lsof` exits 1 when it merely found nothing, so only its output counts. */
export async function readLsof(ports: ReadonlySet<number>): Promise<Listener[]> {
  const lsof = existsSync(SYSTEM_LSOF) ? SYSTEM_LSOF : findTool("lsof");
  if (!lsof) return [];
  const sockets = await capture([lsof, "-nP", "-w", "-iTCP", "-sTCP:LISTEN", "-F", "pcuLftn"], TIMEOUT_MS);
  const listeners = parseSockets(sockets.stdout).filter(({ port, pid }) => ports.has(port) && pid !== process.pid);
  if (listeners.length === 0) return [];

  const pids = [...new Set(listeners.map(({ pid }) => pid))].join(",");
  const files = await capture([lsof, "-w", "-a", "-d", "cwd", "-p", pids, "-F", "pfin"], TIMEOUT_MS);
  const directories = parseDirectories(files.stdout);
  return listeners.map((listener) => {
    const directory = directories.get(listener.pid ?? 0);
    return directory
      ? { ...listener, directory: realPath(directory.path), directoryDeleted: isDeleted(directory) }
      : listener;
  });
}

/** A worktree may have been removed and made again at the same path. */
function isDeleted({ path, inode }: OpenDirectory): boolean {
  const current = attempt(() => String(statSync(path, { bigint: true }).ino));
  return current && inode ? current !== inode : isGone(path);
}

export function parseSockets(output: string): Listener[] {
  return namedFiles(output).flatMap(({ pid, fields, name }) => {
    const colon = name.lastIndexOf(":");
    const [address, port] = [name.slice(0, colon), parsePort(name.slice(colon + 1))];
    if (port === undefined) return [];
    return [{ address, port, socket: `${fields.t} ${name}`, pid, process: fields.c, user: fields.L ?? fields.u }];
  });
}

export function parseDirectories(output: string): Map<number, OpenDirectory> {
  const paths = namedFiles(output).filter(({ name }) => name.startsWith("/"));
  return new Map(paths.map(({ pid, name, fields }) => [pid, { path: name, inode: fields.i }]));
}

interface NamedFile {
  pid: number;
  name: string;
  /** The latest value of each other field of its process, by the letter that starts its line. */
  fields: Record<string, string | undefined>;
}

function namedFiles(output: string): NamedFile[] {
  const files: NamedFile[] = [];
  let pid = 0;
  let fields: NamedFile["fields"] = {};
  for (const line of output.split("\n")) {
    const [letter, value] = [line.charAt(0), unescapeField(line.slice(1))];
    if (letter === "p") [pid, fields] = [/^\d{1,9}$/.test(value) ? Number(value) : 0, {}];
    else if (letter !== "n") fields[letter] = value;
    else if (pid > 0) files.push({ pid, name: value, fields: { ...fields } });
  }
  return files;
}

const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", "\\": "\\" };

/** Outside a UTF-8 locale each non-ASCII byte comes as `\xNN`. */
function unescapeField(field: string): string {
  return field.replace(/(?:\\x[\da-f]{2})+|\\[bfnrt\\]/g, (sequence) => {
    return ESCAPES[sequence.slice(1)] ?? Buffer.from(sequence.replaceAll("\\x", ""), "hex").toString();
  });
}
