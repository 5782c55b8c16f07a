import {
  closeSync,
  fchmodSync,
  fsyncSync,
  openSync,
  renameSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { errorCode } from "../common/failure";
import { linkTarget } from "./paths";

const WINDOWS_RENAME = { attempts: 100, pauseMs: 20, transient: ["EPERM", "EACCES", "EBUSY"] };

/**
 * Replaces a file so that readers, and whatever survives a crash, see the old content or the new.
 * A symlink stays a symlink, and the mode is kept.
 *
 * The caller holds a lock, so one temporary name is enough: what a killed writer leaves behind,
 * the next one clears away.
 */
export function writeAtomically(path: string, content: string | Buffer): void {
  const target = linkTarget(path);
  const temporary = `${target}.port-selector-tmp`;
  const mode = statSync(target, { throwIfNoEntry: false })?.mode;
  try {
    writeDurably(temporary, content, mode);
    renameOver(temporary, target);
  } catch (error) {
    discard(temporary);
    throw error;
  }
}

function writeDurably(path: string, content: string | Buffer, mode: number | undefined): void {
  const descriptor = createAfresh(path, mode);
  try {
    // The umask has narrowed the mode that the file was created with.
    if (mode !== undefined) fchmodSync(descriptor, mode & 0o777);
    writeFileSync(descriptor, content);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Never opens what is already there, which might be a symlink to some other file. */
function createAfresh(path: string, mode = 0o666): number {
  try {
    return openSync(path, "wx", mode & 0o777);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
    unlinkSync(path);
    return openSync(path, "wx", mode & 0o777);
  }
}

/** Windows refuses while a reader or a virus scanner has the target open. */
function renameOver(from: string, to: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      const mayPass =
        process.platform === "win32" && WINDOWS_RENAME.transient.includes(errorCode(error) ?? "");
      if (!mayPass || attempt === WINDOWS_RENAME.attempts) throw error;
      Bun.sleepSync(WINDOWS_RENAME.pauseMs);
    }
  }
}

function discard(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // It may never have been created, and the error that led here is the one to report.
  }
}
