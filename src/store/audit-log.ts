import { closeSync, constants, mkdirSync, openSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { LogEvent } from "../allocation/draft";
import { timestamp } from "../allocation/model";
import { quote } from "../common/escape";
import { reasonOf } from "../common/failure";
import { warn } from "../system/diagnostics";
import { tilde } from "../system/home";
import { linkTarget } from "../system/paths";
import { MIB } from "../system/read-file";

const ROTATE_PAST = 5 * MIB;

/** Non-blocking, because a named pipe with no reader would otherwise hang us under the store's lock. */
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | (constants.O_NONBLOCK ?? 0);

/** The change is committed by now, so a failure here is only a warning. */
export function appendToLog(path: string, events: LogEvent[], now: number): void {
  try {
    makeRoom(path);
    const descriptor = openSync(path, APPEND);
    try {
      writeFileSync(descriptor, events.map((event) => formatEvent(event, now)).join(""));
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    warn(
      `cannot write the log ${tilde(path)}: ${reasonOf(error)}`,
      "in config.yaml, set log to a file that you can write to",
    );
  }
}

function makeRoom(path: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) {
    mkdirSync(dirname(path), { recursive: true });
  } else if (stats.isFile() && stats.size > ROTATE_PAST) {
    const target = linkTarget(path);
    renameSync(target, `${target}.1`);
  }
}

function formatEvent({ type, details }: LogEvent, now: number): string {
  const fields = Object.entries(details)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${formatValue(String(value))}`);
  return `${timestamp(now).slice(0, 19)}Z ${type} ${fields.join(" ")}\n`;
}

function formatValue(value: string): string {
  const quoted = quote(value);
  const isBare = quoted === `"${value}"` && value !== "" && !value.includes(" ") && !value.includes("=");
  return isBare ? value : quoted;
}
