import { parsePort } from "../../allocation/ports";
import type { OpenDirectory, OpenSocket } from "./reader";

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

/** Of one process. The program comes before the libraries that it has loaded. */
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
