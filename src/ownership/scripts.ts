// Which of a stop's processes are servers, and which are the user's own scripts around them.

import { resolve } from "node:path";
import type { Launch } from "../launches/launch";
import type { Process } from "../platform/types";
import { parseShellLine } from "../shell/parse";
import { hasStepAfter, setsTrap } from "../shell/steps";
import { readArguments, shellInputOf } from "./arguments";
import { leaderOf, sessionOf } from "./membership";
import { roleOf, stopRuleOf } from "./programs";
import { ancestry, type Snapshot, withDescendants } from "./snapshot";
import type { Targets } from "./targets";

export interface SignalOrder {
  /** They are signalled before any server, so that no script runs its next step or is cut short in its clean-up. */
  first: Process[];
  /** The scripts that may catch that signal, and so pass it on. */
  catching: Process[];
  /**
   * What each service comes down to, with the scripts above it: a listener, a container's client, or where
   * there is neither, as in a worker, the highest program that we do not know.
   */
  servers: Map<Process, Process[]>;
}

const CLEANS_UP_AFTER_CHILD = /\.(?:on|once)\(\s*["'](?:exit|close)["']|\bfinally\b|\batexit\b/;

/** Gives nothing for a file that cannot be read. */
type ReadFile = (path: string) => string | undefined;

export function signalOrderOf(targets: Targets, snapshot: Snapshot, readFile: ReadFile): SignalOrder {
  const { processes, listeners, sessions } = targets;
  const chosen = new Set(processes);
  const standIns = listeners.map(
    (listener) =>
      (stopRuleOf(listener).throughParent && processes.find(({ pid }) => pid === listener.parent)) || listener,
  );
  const programs = sessions.flatMap((launch) => programsOf(launch, listeners, snapshot));
  const all = new Set(
    [...standIns, ...programs, ...processes.filter(isEngineClient)].filter((each) => chosen.has(each)),
  );

  const servers = new Map<Process, Process[]>();
  for (const server of all) {
    const line = ancestry(server, snapshot);
    // Workers that share their server's socket are that server's to stop.
    if (line.some((each) => each !== server && all.has(each))) continue;
    const scripts = line.filter((each, at) => at > 0 && chosen.has(each) && isScript(each, line[at - 1] as Process));
    // A program such as `make` passes the signal on, and at a second one Compose kills its containers.
    servers.set(server, isEngineClient(server) ? scripts.filter(isShell) : scripts);
  }

  const scripts = new Set([...servers.values()].flat());
  // The shell around a line that we launched passes no signal on. Left waiting, it would write "Terminated" in the log.
  const shells = sessions
    .flatMap((launch) => leaderOf(launch, snapshot) ?? [])
    .filter(({ args }) => readArguments(args)[0].path === "/bin/sh");
  const first = processes.filter(
    (each) => (scripts.has(each) || shells.includes(each)) && !wouldSkipCleanUp(each, snapshot, readFile),
  );
  return {
    first,
    catching: first.filter((each) => scripts.has(each) && each.catchesSigterm !== false),
    servers,
  };
}

export function isShell({ args }: Process): boolean {
  return roleOf(args) === "shell";
}

export function isEngineClient({ args }: Process): boolean {
  return roleOf(args) === "engine client";
}

/** The unknown programs of a session in which nothing listens, less those that only run a container's client. */
function programsOf(launch: Launch, listeners: Process[], snapshot: Snapshot): Process[] {
  const session = sessionOf(launch, snapshot);
  if (withDescendants(session, snapshot).some((each) => listeners.includes(each))) return [];
  return session.filter((each) => !roleOf(each.args) && !withDescendants([each], snapshot).some(isEngineClient));
}

function isScript(process: Process, child: Process): boolean {
  if (!isShell(process)) return roleOf(process.args) === undefined;
  const { line } = shellInputOf(process.args);
  // A line may set its trap in a file that it sources.
  return line === undefined || process.catchesSigterm || setsTrap(line) || hasStepAfter(line, child.args ?? []);
}

/** Some scripts clean up only if they end by themselves, which they do once their server has. */
function wouldSkipCleanUp(script: Process, snapshot: Snapshot, readFile: ReadFile): boolean {
  if (!isShell(script)) {
    // Node always seems to catch the signal, so only its source tells.
    const source = readScript(readArguments(script.args)[1]?.path, script, snapshot, readFile) ?? "";
    return CLEANS_UP_AFTER_CHILD.test(source) && !source.includes("TERM");
  }
  // dash and zsh skip an EXIT trap when a signal ends them.
  if (script.catchesSigterm !== false) return false;
  const { line, file } = shellInputOf(script.args);
  return parseShellLine(line ?? readScript(file, script, snapshot, readFile) ?? "").commands.some(({ words }) => {
    const texts = words.map((word) => word.text);
    return texts.includes("trap") && texts.some((word) => /^(?:EXIT|0)$/i.test(word));
  });
}

/** It may have changed its directory since it opened the file. */
function readScript(
  file: string | undefined,
  script: Process,
  snapshot: Snapshot,
  readFile: ReadFile,
): string | undefined {
  if (file === undefined) return undefined;
  const above = ancestry(script, snapshot).map(({ directory }) => directory?.path);
  return [...above, ...launchFolders(script, snapshot)]
    .values()
    .map((folder) => folder && readFile(resolve(folder, file)))
    .find(Boolean);
}

function launchFolders({ session }: Process, snapshot: Snapshot): string[] {
  const launches = snapshot.launches().filter(({ process }) => process?.pid === session);
  return launches.map(({ directory, service }) => resolve(directory, service?.cwd ?? ""));
}
