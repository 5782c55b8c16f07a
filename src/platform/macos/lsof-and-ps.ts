import { existsSync } from "node:fs";
import { basename } from "node:path";
import { parsePort } from "../../allocation/ports";
import { reasonOf } from "../../common/failure";
import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { debug, warn } from "../../system/diagnostics";
import { findTool } from "../../system/subprocess";
import { staysOnMachine } from "../common";
import type { Connection } from "../types";
import type { CommandLine, OpenDirectory, OpenSocket, ProcessEntry, Reader } from "./reader";

const LSOF = "/usr/sbin/lsof";
const PS = "/bin/ps";
const TIMEOUT_SECONDS = 3;

/** One snapshot by `lsof` and `ps`. It has no environments and no titles, and splits arguments at every space. */
export class LsofAndPs implements Reader {
  readonly entries = once(() => parseEntries(ps(PS_COLUMNS)));
  readonly #arguments = once(() => parseArguments(ps(["pid", "args"])));
  readonly #openFiles = memoize((pid: number) =>
    parseOpenFiles(lsof("-a", "-p", String(pid), "-d", "cwd,txt", "-F", "pfDin")),
  );

  listeners(): OpenSocket[] {
    return parseSockets(lsof("-iTCP", "-sTCP:LISTEN", "-F", "pftdn"));
  }

  entry(pid: number): ProcessEntry | undefined {
    return this.entries().find((entry) => entry.pid === pid);
  }

  commandLine(pid: number): CommandLine | undefined {
    const args = this.#arguments().get(pid);
    return args && { args };
  }

  executable(pid: number): string | undefined {
    return this.#openFiles(pid).executable;
  }

  directory(pid: number): OpenDirectory | undefined {
    return this.#openFiles(pid).directory;
  }
}

export function listConnections(): Connection[] {
  return parseConnections(lsof("-iTCP", "-sTCP:ESTABLISHED", "-F", "pfn"));
}

/** Without `-b` it would look at every mounted file system, and wait for the slowest. */
function lsof(...args: string[]): string {
  return outputOf(LSOF, ["-b", "-w", "-nP", ...args]);
}

function ps(columns: string[]): string {
  return outputOf(PS, ["-A", "-ww", ...columns.flatMap((column) => ["-o", `${column}=`])]);
}

/** `lsof` exits 1 when it merely found nothing, so only the output counts. */
function outputOf(usualPath: string, args: string[]): string {
  const name = basename(usualPath);
  const command = [(!existsSync(usualPath) && findTool(name)) || usualPath, ...args];
  debug("subprocess", command.join(" "));
  try {
    const { stdout, exitedDueToTimeout } = Bun.spawnSync(command, {
      env: { LC_ALL: "C", TZ: "UTC0" },
      stdio: ["ignore", "pipe", "ignore"],
      timeout: TIMEOUT_SECONDS * 1000,
      killSignal: "SIGKILL",
    });
    if (!exitedDueToTimeout) return stdout.toString();
    warnOfTimeout(name);
  } catch (error) {
    debug("subprocess", `${name}: ${reasonOf(error)}`);
  }
  return "";
}

/** A command that waits looks many times, and says this once. */
const warnOfTimeout = memoize((name: string) => {
  warn(`${name} gave no answer within ${TIMEOUT_SECONDS}s, so a port's owner may be unknown`);
});

/** A file's fields, by the letter that starts each line: `f` descriptor, `t` type, `d` or `D` device, `i` inode. */
type Fields = Record<string, string | undefined>;

interface OpenFile {
  pid: number;
  name: string;
  fields: Fields;
}

export function parseSockets(output: string): OpenSocket[] {
  return filesIn(output).flatMap(({ pid, name, fields }) => {
    const [, host, digits = ""] = /^\[?([*\da-f.:]+?)\]?:(\d+)$/.exec(name) ?? [];
    const port = parsePort(digits);
    if (host === undefined || port === undefined) return [];
    const wildcard = fields.t === "IPv6" ? "::" : "0.0.0.0";
    return { pid, port, address: host === "*" ? wildcard : host, identity: fields.d ?? `${pid} ${fields.f}` };
  });
}

export function parseConnections(output: string): Connection[] {
  return filesIn(output).flatMap(({ pid, name }) => {
    const [, local = "", remote = "", digits = ""] = /^\[?(.+?)\]?:\d+->\[?(.+?)\]?:(\d+)$/.exec(name) ?? [];
    const port = parsePort(digits);
    return port !== undefined && staysOnMachine(local, remote) ? { pid, port } : [];
  });
}

/** Reads one process's files, among which the program comes before the libraries that it has loaded. */
export function parseOpenFiles(output: string): { executable?: string; directory?: OpenDirectory } {
  // In place of a name there may be an error's text.
  const files = filesIn(output).filter(({ name }) => name.startsWith("/"));
  const [program, cwd] = ["txt", "cwd"].map((descriptor) => files.find(({ fields }) => fields.f === descriptor));
  const [device, inode] = [cwd?.fields.D ?? "", cwd?.fields.i ?? ""];
  const isWhole = cwd && /^0x[\da-f]+$/.test(device) && /^\d+$/.test(inode);
  return {
    executable: program?.name,
    directory: isWhole ? { path: cwd.name, device: BigInt(device), inode: BigInt(inode) } : undefined,
  };
}

function filesIn(output: string): OpenFile[] {
  const files: OpenFile[] = [];
  let pid = 0;
  let fields: Fields = {};
  for (const line of output.split("\n")) {
    const [letter, value] = [line.charAt(0), line.slice(1)];
    if (letter === "p") pid = /^\d{1,9}$/.test(value) ? Number(value) : 0;
    else if (letter === "f") fields = { f: value };
    else if (letter !== "n") fields[letter] = value;
    else if (pid > 0) files.push({ pid, name: unescapeName(value), fields });
  }
  return files;
}

const ESCAPES: Fields = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", "\\": "\\" };

/** In the C locale each non-ASCII byte comes as `\xNN`. */
function unescapeName(name: string): string {
  return name.replace(/(?:\\x[\da-f]{2})+|\\[bfnrt\\]/g, (sequence) => {
    return ESCAPES[sequence.slice(1)] ?? Buffer.from(sequence.replaceAll("\\x", ""), "hex").toString();
  });
}

const PS_COLUMNS = ["pid", "ppid", "pgid", "uid", "state", "lstart", "ucomm"];

/** The start is as in `Mon Dec  1 10:15:14 2025`, and `nobody` has a negative UID. */
const ROW = /^ *(\d{1,9}) +(\d{1,9}) +(\d{1,9}) +(-?\d+) +(\S)\S* +(\w{3} \w{3} +\d+ [\d:]{8} \d{4}) +(.*)$/gm;

export function parseEntries(output: string): ProcessEntry[] {
  return [...output.matchAll(ROW)].flatMap(([, pid, parent, group, uid, state, start, name = ""]) => {
    const started = Date.parse(`${start} UTC`);
    if (state === "Z" || Number.isNaN(started)) return [];
    return {
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      uid: Number(uid) >>> 0,
      started,
      suspended: state === "T",
      shortName: name.trimEnd(),
    };
  });
}

/** Where `ps` cannot read the arguments, it gives the name in brackets. */
export function parseArguments(output: string): Map<number, string[]> {
  const rows = [...output.matchAll(/^ *(\d+) +([^([ \n].*)$/gm)];
  return new Map(rows.map(([, pid, line = ""]) => [Number(pid), line.trimEnd().split(" ")]));
}
