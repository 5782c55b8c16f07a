// What will still clash between worktrees once the project file is there, and the edit that cures each.

import { parsePort } from "../allocation/ports";
import { attempt } from "../common/attempt";
import { excerpt } from "../common/escape";
import type { Source } from "../common/source";
import { PROJECT_FILE } from "../config/locations";
import { type Files, pathIn, readOrEmpty } from "../stack/files";
import { fixedPortsOf } from "../stack/framework-call";
import { nodeAt, pairsIn } from "../stack/json";
import { denoTasks, packageScripts, type Script } from "../stack/packages";
import { readProcfile } from "../stack/procfile";
import { variableFor } from "../variables/names";
import { parseYaml } from "../yaml/parse";
import type { Node } from "../yaml/tree";
import { entryOnPort } from "./env";
import type { Entry } from "./servers";

export interface Clash extends Source {
  problem: string;
  edit: string;
}

export function clashesIn(folders: string[], entries: Entry[], files: Files): Clash[] {
  return folders.flatMap((folder) => [
    ...scriptsIn(folder, files).flatMap((script) => scriptClashes(script, folder, entries)),
    ...composeFilesIn(folder, files).flatMap((file) => composeClashes(file, files)),
    ...named(/^playwright\b.*config\.[cm]?[jt]s$/, folder, files).flatMap((file) => playwrightClashes(file, files)),
  ]);
}

/** One for production never runs in a worktree. */
export function composeFilesIn(folder: string, files: Files): string[] {
  return named(/^(?!.*prod)(?:docker-)?compose(?:[.-].*)?\.ya?ml$/, folder, files);
}

function named(pattern: RegExp, folder: string, files: Files): string[] {
  return files.list(folder).flatMap((name) => (pattern.test(name) ? pathIn(folder, name) : []));
}

function scriptsIn(folder: string, files: Files): Script[] {
  return [
    ...[packageScripts, denoTasks].flatMap((read) => attempt(() => [...read(files, folder).values()]) ?? []),
    ...named(/^Procfile(?:\.\w+)?$/, folder, files).flatMap((file) => readProcfile(files, file)),
  ];
}

/**
 * A flag, a variable or a local address, and then its port. `-p` means other things too, so it needs a likely
 * number.
 */
const FIXED_PORT =
  /(?<![\w-])(--(?:[a-z]+-)?port[= ]|-p[= ]?(?=\d{4})|runserver |(?:[A-Z_]{1,40}_)?PORT=|(?:localhost|127\.0\.0\.1|0\.0\.0\.0):)(\d+)\b/g;

function scriptClashes(script: Script, folder: string, entries: Entry[]): Clash[] {
  const { name, text, file, line } = script;
  const matches = [...text.matchAll(FIXED_PORT)].filter(([, , digits = ""]) => {
    const port = parsePort(digits);
    return port !== undefined && !entries.some((entry) => overrules(entry, script, port));
  });
  const isOnlyPort = new Set(matches.map(([, , digits]) => digits)).size === 1;
  return matches.map(([words, before = "", digits = ""]) => {
    const clash = { file, line, problem: `${excerpt(name)} fixes the port ${digits}` };
    if (before === "--inspector-port ") return { ...clash, edit: `remove ${excerpt(words)}` };
    if (before === "PORT=" && isOnlyPort) return { ...clash, edit: `remove ${excerpt(words)}` };

    const owner = entryOnPort(Number(digits), folder, entries);
    const isOwn = isOnlyPort && (!before.endsWith(":") || !owner || owner === entries[0]);
    const variable = isOwn ? "PORT" : variableFor(owner?.name ?? "name");
    const reference = process.platform === "win32" ? `%${variable}%` : `\${${variable}:-${digits}}`;
    const listing = isOwn || owner ? "" : `, with a NAME of its own in ${PROJECT_FILE}`;
    return { ...clash, edit: `change ${excerpt(words)} to '${before}${reference}'${listing}` };
  });
}

/** Whether the flag in the entry's `run` takes the place of that port. */
function overrules({ found }: Entry, { file, line }: Script, port: number): boolean {
  if (!found?.server || found.obstacle || !found.line.includes("{port}")) return false;
  return fixedPortsOf(found.server).some(
    ({ fixed, words: [word] }) => fixed === port && word?.source?.file === file && word.source.line === line,
  );
}

function composeClashes(file: string, files: Files): Clash[] {
  const services = attempt(() => nodeAt(parseYaml(readOrEmpty(files, file)), "services"));
  return pairsIn(services).flatMap(({ key: { text: service }, value }) => {
    const ports = nodeAt(value, "ports");
    const published = (ports?.kind === "list" ? ports.items : []).flatMap((item) => publishedPort(item) ?? []);
    const clashes = published.map(({ line, text, before, port, after }, index): Clash => {
      const name = index === 0 ? service : `${service}-${index + 1}`;
      const changed = `${before}\${${variableFor(name)}:-${port}}${after}`;
      const edit = `change ${excerpt(text)} to ${excerpt(changed)}, and list ${excerpt(name)} in ${PROJECT_FILE}`;
      return { file, line, problem: `${excerpt(service)} publishes the fixed port ${port}`, edit };
    });
    const container = nodeAt(value, "container_name");
    if (container?.kind !== "scalar" || container.text.includes("$")) return clashes;
    const problem = `only one container can be called ${excerpt(container.text)}`;
    return [...clashes, { file, line: container.line, problem, edit: "remove container_name" }];
  });
}

/** `5432:5432`, `127.0.0.1:5432:5432/tcp` or `published: 5432`, cut at the host's port. */
function publishedPort(
  item: Node,
): { line: number; text: string; before: string; port: string; after: string } | undefined {
  const node = nodeAt(item, "published") ?? item;
  if (node.kind !== "scalar") return undefined;
  const pattern = node === item ? /^((?:[\d.]+:|\[[\da-f:]+\]:)?)([1-9]\d*)(:\d+(?:\/\w+)?)$/ : /^()([1-9]\d*)()$/;
  const [text, before = "", port = "", after = ""] = pattern.exec(node.text) ?? [];
  return text ? { line: node.line, text, before, port, after } : undefined;
}

function playwrightClashes(file: string, files: Files): Clash[] {
  const text = readOrEmpty(files, file);
  // The server that it finds on a port of ours is this worktree's.
  if (/process\.env\.\w*PORT/.test(text)) return [];
  return text.split("\n").flatMap((row, index) => {
    if (!/\breuseExistingServer *:(?! *false)/.test(row) || /^\s*(?:\/\/|\/?\*)/.test(row)) return [];
    return {
      file,
      line: index + 1,
      problem: "with reuseExistingServer, Playwright may test another worktree's server",
      edit: "take the port in url and baseURL from process.env.PORT, and run: port-selector --with -- npx playwright test",
    };
  });
}
