// The settings that tell an app its own address, such as NEXTAUTH_URL, and that still have its old port.

import { attempt } from "../common/attempt";
import { type DotenvEntry, dotenvEntriesIn, isExample } from "../stack/dotenv-files";
import { type Files, pathIn } from "../stack/files";
import { LOOPBACK } from "../stack/mentions";
import { foldersFrom } from "../stack/packages";
import type { StackService } from "../stack/services";
import { foldersMatching, workspacePackages } from "../stack/workspace";
import { addressesProblem } from "../variables/local-address";
import { variableProblem } from "../variables/safety";
import { candidateIn } from "./guess";
import { startedBy } from "./started";

export type Environment = Readonly<Record<string, string | undefined>>;

export interface OldAddresses {
  /** Those that are safe to move to the app's new port. */
  own: DotenvEntry[];
  /** Those that take effect, but may be meant for another server, or cannot be overruled. Each may hold a secret. */
  others: DotenvEntry[];
}

const OWN_ADDRESS = /^(?!.*API).*(?:(?:AUTH|APP|SITE|BASE)_URL|ORIGIN)$/;
/** These end in BASE_URL too. */
const ANOTHER_SERVICE = /(?:DATA|SUPA|FIRE|POCKET|COUCH)BASE_URL$/;

/** The dotenv settings with the app's old port. There are none if another server in the repository has that port too. */
export function oldAddressesOf(app: StackService, files: Files, environment: Environment): OldAddresses {
  const port = app.oldPort?.port;
  const entries = [...new Set([app.home, "."])].flatMap((folder) => dotenvEntriesIn(files, folder));
  const assigned = app.calls.flatMap(({ assignments }) => assignments.map(({ text }) => text.replace(/=.*/s, "")));
  const found: OldAddresses = { own: [], others: [] };

  for (const [variable, all] of Map.groupBy(entries, (entry) => entry.variable)) {
    const loaded = all.filter(({ file }) => !isExample(file));
    const [entry, ...weaker] = loaded.length > 0 ? loaded : all;
    if (!entry || !portsIn(entry.value).some((each) => each === port)) continue;
    // direnv may have loaded the same file into our environment.
    if (assigned.includes(variable) || (environment[variable] ?? entry.value) !== entry.value) continue;
    const isAgreed = weaker.every(({ value }) => value === entry.value);
    if (isAgreed && isOwnAddress(entry) && obeysEnvironment(app)) found.own.push(entry);
    else if (loaded.length > 0) found.others.push(entry);
  }
  const isShared = found.own.length + found.others.length > 0 && hasOtherServerOn(port, app, files);
  return isShared ? { own: [], others: [] } : found;
}

export function withPort(address: string, oldPort: number, port: number | string): string {
  return address.replace(LOOPBACK, (text, digits) =>
    Number(digits) === oldPort ? text.replace(/\d+$/, String(port)) : text,
  );
}

/** It holds no credentials and no query, and the project file's `env` could set it too. */
export function isSafeToCopy({ variable, value }: DotenvEntry): boolean {
  return !/[@?]/.test(value) && !variableProblem(variable) && !addressesProblem(value);
}

function isOwnAddress(entry: DotenvEntry): boolean {
  return namesOwnAddress(entry.variable) && isSafeToCopy(entry);
}

export function namesOwnAddress(variable: string): boolean {
  return OWN_ADDRESS.test(variable) && !ANOTHER_SERVICE.test(variable);
}

/** A Worker gets its variables from its files alone. */
function obeysEnvironment({ server }: StackService): boolean {
  return server?.framework.name !== "wrangler";
}

function portsIn(address: string): number[] {
  return [...address.matchAll(LOOPBACK)].map(([, digits]) => Number(digits));
}

/** Looks in the workspace's packages, and in the folders where a back end usually lies. */
function hasOtherServerOn(port: number | undefined, app: StackService, files: Files): boolean {
  const root = foldersFrom(".").find((folder) => files.exists(pathIn(folder, ".git"))) ?? ".";
  const packages = attempt(() => workspacePackages(files, root).map(({ folder }) => folder)) ?? [];
  const usual = attempt(() => foldersMatching(["*", "{apps,packages,services}/*"], files, root)) ?? [];
  const isOther = ({ kind, home, oldPort }: StackService): boolean =>
    kind === "server" && oldPort?.port === port && !isSameFolder(home, app.home, files);
  return [...new Set([root, ...packages, ...usual])].some((folder) => {
    const line = attempt(() => candidateIn(files, folder)?.line);
    return line !== undefined && startedBy(line, files, folder).services.some(isOther);
  });
}

/** From within a package, `.` and `../../apps/web` are one folder, which only what they hold can show. */
function isSameFolder(a: string, b: string, files: Files): boolean {
  const contentsOf = (folder: string): string =>
    [...files.list(folder), attempt(() => files.read(pathIn(folder, "package.json")))].join("\n");
  return a === b || (a.startsWith("..") && contentsOf(a) === contentsOf(b));
}
