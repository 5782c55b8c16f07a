// What a log says about a start that is going wrong.

import { parsePort } from "../allocation/ports";
import { excerpt } from "../common/escape";
import { VITE_HMR_PORT } from "../stack/vite-hmr";

export interface LogSigns {
  /** The addresses that the log says are in use. Some programs do not name the port. */
  inUse: { port: number | undefined }[];
  /** The app has crashed, and its watcher has not started it again. `cause` is the log's last error before that. */
  crash: { cause: string | undefined; isReportedByWatcher: boolean } | undefined;
}

const IN_USE =
  /EADDRINUSE|AddrInUse|(?<!mail )address already in use|port (?:\d+ )?is already (?:in use|allocated)|Is port \d+ in use|only one usage of each socket address/i;
/** `port 3000`, `:::3000`, `127.0.0.1:3000` or `('127.0.0.1', 3000)`, but no time of day, and no line of a file. */
const PORT_IN_LINE = /(?:\bport:? |(?:(?:\d+\.){3}\d+|localhost|[: ]|::1?\]?):|', )(\d{2,5})\b/i;

const REPORTED_CRASH = /\[nodemon\] app crashed|Failed running '|Watcher Process failed|ERROR \[ExceptionHandler\]/;
/** Nest's watcher and tsx say nothing themselves, but Node ends an uncaught error with its version, perhaps after a runner's label. */
const NODE_VERSION = /(?:^|[\]|:] )Node\.js v\d+\.\d+\.\d+\s*$/;
const RESTARTED =
  /\[nodemon\] restarting|Restarting '|File change detected| restarted$|\[tsx\].* (?:Restarting|Rerunning)/;
const ERROR = /\b\w*(?:Error|ERROR)\b(?: \[\w+\]|:) ?\S.*|\berror: .*/;

const NOT_INSTALLED =
  /\bnot found\b|is not recognized as|Cannot find (?:module|package)|ERR_MODULE_NOT_FOUND|No module named|Could not (?:find|resolve)|Couldn't find|Failed to (?:resolve|open)|ENOENT|Unchecked dependencies|missing packages|ENOTCACHED/i;

/** Longer lines are data, not messages. */
const LONGEST_LINE = 1000;

export function signsIn(log: string): LogSigns {
  const lines = Bun.stripANSI(log)
    .split("\n")
    .map((line) => line.slice(0, LONGEST_LINE));
  const ports = lines.flatMap((line) => (IN_USE.test(line) ? [portIn(line)] : []));
  // One error takes several lines, and only some name the port.
  const named = new Set(ports.filter((port) => port !== undefined));
  const inUse = (named.size > 0 ? [...named] : ports.slice(0, 1)).map((port) => ({ port }));

  const errorAt = lines.findIndex((line) => ERROR.test(line));
  const crashAt = lines.findLastIndex(
    (line, at) => REPORTED_CRASH.test(line) || (errorAt !== -1 && errorAt < at && NODE_VERSION.test(line)),
  );
  if (crashAt === -1 || lines.slice(crashAt + 1).some((line) => RESTARTED.test(line))) {
    return { inUse, crash: undefined };
  }
  const isReportedByWatcher = REPORTED_CRASH.test(lines[crashAt] ?? "");
  const cause = lines.slice(0, crashAt + 1).findLast((line) => ERROR.test(line));
  return { inUse, crash: { cause: ERROR.exec(cause ?? "")?.[0].trim(), isReportedByWatcher } };
}

export function describeCrash(title: string, { cause }: NonNullable<LogSigns["crash"]>): string {
  return `the log of ${title} says that the app has crashed${cause ? `: ${excerpt(cause)}` : ""}`;
}

function portIn(line: string): number | undefined {
  // Vite names the port only from its version 6 on.
  const usual = line.includes("WebSocket server error") ? VITE_HMR_PORT : undefined;
  return parsePort(PORT_IN_LINE.exec(line)?.[1] ?? "") ?? usual;
}

/** With no network, npx looks for a missing package without a word. */
export function suggestsMissingPackage(log: string): boolean {
  return log.trim() === "" || NOT_INSTALLED.test(log);
}
