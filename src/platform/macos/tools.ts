import { existsSync } from "node:fs";
import { basename } from "node:path";
import { reasonOf } from "../../common/failure";
import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { debug, warn } from "../../system/diagnostics";
import { findTool } from "../../system/subprocess";
import { parseOpenFiles, parseSockets } from "./lsof-output";
import { PS_COLUMNS, parseArguments, parseEntries } from "./ps-output";
import type { CommandLine, OpenDirectory, OpenSocket, ProcessEntry, Reader } from "./reader";

const LSOF = "/usr/sbin/lsof";
const PS = "/bin/ps";
const TIMEOUT_SECONDS = 3;

/** One snapshot by `lsof` and `ps`. It has no environments and no titles, and splits arguments at every space. */
export class Tools implements Reader {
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
