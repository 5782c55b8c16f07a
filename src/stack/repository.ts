// Everything in a repository that can be started: the root's dev script, and the servers that it leaves out.
import { posix } from "node:path";
import { Failure } from "../common/failure";
import { devLinesOf } from "./dev-lines";
import { devScriptOf } from "./dev-script";
import { type Files, pathIn } from "./files";
import type { Script } from "./packages";
import { readServices, type StackService, type Started } from "./services";
import { foldersMatching, workspacePackages } from "./workspace";

export interface DevScript extends Started {
  folder: string;
  line: string;
  /** It is the root's own, which a bare start stands for. */
  isMain: boolean;
}

export interface DevScripts {
  scripts: DevScript[];
  /** What could not be read, and so was left out. */
  omissions: string[];
}

/** Many a repository has a frontend/ and a backend/, and nothing at its root that says so. */
const USUAL_PLACES = ["*", "{apps,packages,services,src}/*", "*/{client,server,frontend,backend}"];
const SAMPLE_FOLDER = /(?:^|[/_-])(?:examples?|samples?|fixtures?|tests?|e2e|templates?|bench\w*|vendor)(?:$|\/)/i;
const MOST_SCRIPTS = 100;

/** Fails if the root's own files are broken. `opens` chooses scripts whose words are to be taken out of them. */
export function devScriptsIn(files: Files, opens?: (script: Script) => boolean): DevScripts {
  const scripts: DevScript[] = [];
  const omissions: string[] = [];
  const listed = new Set<string>();

  const add = (folder: string): void => {
    const { whole, parts } = devLinesOf(files, folder);
    for (const line of whole ? [whole, ...parts] : parts) {
      const { runner, services: all } = readServices(line, files, folder, opens);
      const isMain = folder === "." && line === whole;
      const services = all.filter((service) => service.kind === "task" || !listed.has(identityOf(service)));
      const servers = services.filter(({ kind, program }) => kind === "server" || (program && line === whole));
      if (isMain ? isForProduction(services, files) : servers.length === 0) continue;
      scripts.push({ folder, line, runner, services, isMain });
      for (const server of servers) listed.add(identityOf(server));
    }
  };

  add(".");
  const packages = workspacePackages(files).map(({ folder }) => folder);
  const folders = [...new Set([...packages, ...foldersMatching(USUAL_PLACES, files)])];
  const isStarted = new Set(scripts.flatMap(({ services }) => services.flatMap(foldersRunBy)));
  for (const folder of folders.sort((a, b) => Number(SAMPLE_FOLDER.test(a)) - Number(SAMPLE_FOLDER.test(b)))) {
    const hasServer = scripts.some(({ services }) => services.some(({ kind }) => kind === "server"));
    if (isStarted.has(folder) || (hasServer && SAMPLE_FOLDER.test(folder))) continue;
    if (scripts.length === MOST_SCRIPTS) {
      omissions.push(`the packages from ${folder} on, since we list at most ${MOST_SCRIPTS}`);
      break;
    }
    try {
      add(folder);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      omissions.push(`a package: ${error.message}`);
    }
  }
  return { scripts, omissions };
}

/** Its package, and those that it runs a file of, as with `node backend/main.js` or `uvicorn api.main:app`. */
function foldersRunBy({ kind, home, calls, server }: StackService): string[] {
  if (kind === "task") return [];
  const words = server?.framework.frontEnd ? [] : (calls.at(-1)?.args ?? []);
  return [
    home,
    ...words.flatMap(({ text }) => /^(?:\.\/)?([\w-]+)[./]\w/.exec(text)?.[1] ?? []).map((name) => pathIn(home, name)),
  ];
}

/** Two scripts may start one server, as `dev` and `start` do. A package has one server of each sort. */
function identityOf(service: StackService): string {
  const { home, server, program, line } = service;
  if (server) return `${foldersRunBy(service).at(-1)} ${server.framework.name}`;
  return program?.listens ? posix.dirname(program.listens.code.file) : `${home} ${program ? "" : line}`;
}

/** A root's `start` that only hands over to packages which have dev scripts of their own. */
function isForProduction(services: StackService[], files: Files): boolean {
  const hasDev = (folder: string): boolean => devScriptOf(files, folder)?.name.includes("dev") === true;
  const isStart = /^(?:start|serve)$/.test(devScriptOf(files, ".")?.name ?? "");
  const [only, ...others] = services.filter(({ kind }) => kind !== "task");
  return isStart && only !== undefined && others.length === 0 && only.home !== "." && !only.server && hasDev(only.home);
}
