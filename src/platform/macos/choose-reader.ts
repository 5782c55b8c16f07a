import { realpathSync } from "node:fs";
import { basename } from "node:path";
import { attempt } from "../../common/attempt";
import { reasonOf } from "../../common/failure";
import { memoize } from "../../common/memoize";
import { debug } from "../../system/diagnostics";
import { libc } from "../../system/libc";
import { realPath } from "../../system/paths";
import { UNREADABLE } from "../common";
import type { Machine } from "../types";
import { Libproc } from "./libproc";
import { MacMachine } from "./machine";
import { identifyDirectory } from "./process";

export function readMachine(library: string, mayRunTools: boolean): Machine {
  const libproc = trustedLibproc(library);
  if (libproc) return new MacMachine(libproc);
  return mayRunTools
    ? new MacMachine(new (require("./lsof-and-ps") as typeof import("./lsof-and-ps")).LsofAndPs())
    : UNREADABLE;
}

export const trustedLibproc = memoize((library: string): Libproc | undefined => {
  let problem: string;
  try {
    const libproc = new Libproc(library);
    const mismatch = findMismatch(libproc);
    if (!mismatch) return libproc;
    problem = `is wrong about ${mismatch}`;
  } catch (error) {
    problem = `cannot be used (${reasonOf(error)})`;
  }
  debug("listeners", `libproc ${problem}; falling back to lsof and ps`);
  return undefined;
});

const LOOPBACK = "127.0.0.1";
const DAY_MS = 86_400_000;
const BEFORE_ANY_BOOT = Date.UTC(2001, 0);

const groups = libc({ getpgrp: { returns: "i32" } });

const CHECKS: Record<string, (libproc: Libproc) => boolean> = {
  "our process": knowsOurEntry,
  "the list of processes": (libproc) => libproc.inspectablePids().includes(process.pid),
  "our program": knowsOurProgram,
  "our directory": knowsOurDirectory,
  "our socket": knowsOurSocket,
};

/** Reads our own process, of which we know the truth, and names the first thing that comes out wrong. */
export function findMismatch(libproc: Libproc): string | undefined {
  return Object.entries(CHECKS).find(([, holds]) => !holds(libproc))?.[0];
}

function knowsOurEntry(libproc: Libproc): boolean {
  // Our parent may end at any moment.
  const [parentBefore, entry, parentAfter] = [process.ppid, libproc.entry(process.pid), process.ppid];
  if (!entry) return false;
  const nameStart = entry.shortName.replace(/\ufffd$/, "");
  return (
    entry.pid === process.pid &&
    [parentBefore, parentAfter].includes(entry.parent) &&
    entry.group === groups().getpgrp() &&
    entry.uid === process.geteuid?.() &&
    // A shell may have lived long before it became us, and the clock may have been set back.
    entry.started > BEFORE_ANY_BOOT &&
    entry.started < Date.now() + DAY_MS &&
    nameStart !== "" &&
    [process.execPath, process.argv0].some((path) => basename(path).startsWith(nameStart))
  );
}

/** A sandbox may withhold the program or the arguments. What is withheld does not count as wrong. */
function knowsOurProgram(libproc: Libproc): boolean {
  const executable = libproc.executable(process.pid) ?? process.execPath;
  const [first] = libproc.commandLine(process.pid)?.args ?? [process.argv0];
  return (
    first === process.argv0 && (executable === process.execPath || realPath(executable) === realPath(process.execPath))
  );
}

function knowsOurDirectory(libproc: Libproc): boolean {
  const here = attempt(() => realpathSync.native("."));
  if (here === undefined) return true;
  const open = libproc.directory(process.pid);
  const found = open && identifyDirectory(open);
  return found?.path === here && !found.deleted;
}

/** Listens on a port that the system picks, so that it cannot be one that a server is about to use. */
function knowsOurSocket(libproc: Libproc): boolean {
  const listener = attempt(() => Bun.listen({ hostname: LOOPBACK, port: 0, socket: { data() {} } }));
  // A sandbox with no network leaves nothing to compare, but each answer's size is still checked.
  if (!listener) return true;
  try {
    return libproc
      .listenersOf(process.pid)
      .some(({ port, address, identity }) => port === listener.port && address === LOOPBACK && identity !== "0");
  } finally {
    listener.stop(true);
  }
}
