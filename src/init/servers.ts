// The servers that a new project file lists: their names, their order and their lines.
import { posix } from "node:path";
import { MAIN } from "../allocation/names";
import { parsePort } from "../allocation/ports";
import { escapeUnprintable, shellWord } from "../common/escape";
import type { Finding } from "../guess/guess";
import { callsOf } from "../stack/calls";
import { type Files, pathIn, readOrEmpty } from "../stack/files";
import { fixedPortsOf } from "../stack/framework-call";
import { variableFor } from "../variables/names";
import { exampleVariables } from "./examples";

export interface Found extends Finding {
  folder: string;
}

export interface Entry {
  name: string;
  run?: string;
  ready?: string;
  /** It may be no server at all, so it is only offered, in a comment. */
  offered: boolean;
  found?: Found;
  /** Where it has listened so far. */
  oldPort?: number;
}

/** What keeps the directory's port with it. */
export interface Naming {
  /** The default name of the file that is being replaced. */
  formerDefault?: string;
  /** The names that have a port here. */
  issued: string[];
}

const WINDOWS = process.platform === "win32";
const MOST_SERVERS = 100;
const LONGEST_NAME = 40;

const FRONT_END_FOLDER = /^(?:web|webapp|app|frontend|front-end|client|www|site|ui)$/i;
const SIDE_FOLDER = /docs|storybook|example|playground|demo|test|e2e/i;
/** What a server of the project's own making is run with, unlike a library's compiler. */
const RUNTIMES = ["node", "nodemon", "tsx", "ts-node", "ts-node-dev", "bun", "nest", "fastify", "react-scripts"];

/** Of a workspace, the packages that serve. Failing those, or outside a workspace, the directory's own guess. */
export function chooseServers(root: Found | undefined, packages: Found[], files: Files): Found[] {
  const mayServe = ({ server, line, folder }: Found): boolean =>
    server !== undefined || RUNTIMES.includes(callsOf(line, files, folder).at(-1)?.program ?? "");
  const chosen = packages.filter((found) => mayServe(found) && canEnter(found.folder));
  // The root's script may only lead to one of the packages.
  const isOwn = root?.server && !chosen.some(({ server }) => server?.source?.file === root.server?.source?.file);
  if (root && (isOwn || !chosen.some(({ server }) => server))) chosen.unshift(root);
  return chosen.sort((a, b) => likelihood(b) - likelihood(a)).slice(0, MOST_SERVERS);
}

/** How likely it is to be the front end. */
function likelihood({ server, folder }: Found): number {
  const isRoot = folder === ".";
  if (!server && !isRoot) return -Infinity;
  const named = isRoot || FRONT_END_FOLDER.test(posix.basename(folder));
  return (
    (server?.framework.frontEnd ? 4 : 0) +
    (named ? 2 : 0) +
    (folder.startsWith("apps/") ? 1 : 0) -
    (SIDE_FOLDER.test(folder) ? 5 : 0)
  );
}

/** The first is the default name's. With nothing to run, that one is left for the user to fill in. */
export function entriesFor(servers: Found[], naming: Naming, files: Files): Entry[] {
  const wishes = (servers.some(isListed) ? servers : [undefined, ...servers]).map((found, index) => ({
    found,
    wish: found && found.folder !== "." ? nameFor(found.folder) : index === 0 ? "web" : "app",
  }));
  const former = wishes.findIndex(({ found, wish }) => wish === naming.formerDefault && found && isListed(found));
  if (former > 0) wishes.unshift(...wishes.splice(former, 1));

  const kept = keptName(wishes[0]?.wish ?? MAIN, naming);
  const claim = nameDispenser(kept ? [MAIN, kept] : [MAIN]);
  return wishes.flatMap(({ found, wish }, index) => {
    const name = (index === 0 && kept) || claim(wish);
    return found ? entriesOfServer(name, found, claim, files) : { name, offered: false };
  });
}

function isListed({ server, folder }: Found): boolean {
  return server !== undefined || folder === ".";
}

/** Numbers a name that is taken, or whose variable is. */
function nameDispenser(reserved: string[]): (wish: string) => string {
  const taken = new Set(reserved.map(variableFor));
  return (wish) => {
    let name = wish;
    for (let count = 2; taken.has(variableFor(name)); count++) name = `${wish}-${count}`;
    taken.add(variableFor(name));
    return name;
  };
}

/** The server's own entry, and one for each further port that its line names. */
function entriesOfServer(name: string, found: Found, claim: (wish: string) => string, files: Files): Entry[] {
  const further: Entry[] = [];
  const line = found.line.replace(/\{port:(\w+)\}/g, (_, wish: string) => {
    const other = claim(wish);
    further.push({ name: other, offered: false });
    return `{port:${other}}`;
  });
  const oldPort = oldPortOf(found, files);
  return [
    { name, run: runLine(found, line), ready: found.ready, offered: !isListed(found), found, oldPort },
    ...further,
  ];
}

/** The default name takes over the port of `main`, but only if it has none of its own. */
function keptName(wish: string, { formerDefault, issued }: Naming): string | undefined {
  if (formerDefault !== undefined && issued.includes(formerDefault)) return formerDefault;
  return issued.includes(MAIN) && issued.includes(wish) ? MAIN : undefined;
}

/** Plain enough to stand in a placeholder and to give a variable, and never to be taken for a port's number. */
function nameFor(folder: string): string {
  const words = posix
    .basename(folder)
    .toLowerCase()
    .slice(0, LONGEST_NAME)
    .match(/[a-z\d]+/g);
  const name = words?.join("-") ?? "app";
  return /^\d/.test(name) ? `app-${name}` : name;
}

function runLine({ folder, variables }: Found, line: string): string {
  const settings = Object.entries(variables).map(([variable, value]) =>
    WINDOWS ? `set "${variable}=${value}" && ` : `${variable}=${value} `,
  );
  return `${folder === "." ? "" : `cd ${folderWord(folder)} && `}${settings.join("")}${line}`;
}

/** No line can hold a line break, and cmd.exe has no quotes in which `%` and our placeholders are text. */
function canEnter(folder: string): boolean {
  return folder.isWellFormed() && escapeUnprintable(folder) === folder && !(WINDOWS && /[%!{]/.test(folder));
}

/** The file is shared between systems, so where it can, the word suits both sh and cmd.exe. */
function folderWord(folder: string): string {
  const path = folder.startsWith("-") ? `./${folder}` : folder;
  if (/^[\w@./-]+$/.test(path)) return path;
  if (WINDOWS || !/["$`\\!{]/.test(path)) return `"${path}"`;
  // Closing the quotes after a brace keeps `{port}` in a folder's name from being filled.
  return shellWord(path).replaceAll("{", "{''");
}

function oldPortOf({ server, line, folder }: Found, files: Files): number | undefined {
  const fromExample = (): number | undefined =>
    parsePort(exampleVariables(files, folder).find(({ variable }) => variable === "PORT")?.value ?? "");
  if (!server) {
    const assignments = callsOf(line, files, folder).at(-1)?.assignments ?? [];
    return (
      parsePort(assignments.findLast(({ text }) => text.startsWith("PORT="))?.text.slice(5) ?? "") ?? fromExample()
    );
  }
  const { program, framework } = server;
  const configs = ["ts", "js", "mts", "mjs"].map((ending) => pathIn(folder, `${program}.config.${ending}`));
  const config = configs.map((file) => readOrEmpty(files, file)).find(Boolean) ?? "";
  return (
    fixedPortsOf(server)[0]?.fixed ??
    parsePort(/\b(?:server|devServer): *\{[^{}]{0,500}?\bport: *(\d+)/.exec(config)?.[1] ?? "") ??
    (framework.reads?.includes("PORT") ? fromExample() : undefined) ??
    framework.defaultPort
  );
}
