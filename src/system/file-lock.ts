import { warn } from "./diagnostics";
import { openFlock } from "./file-lock-unix";
import { tilde } from "./home";

/** An open lock file. The system releases the lock when its process dies, however that happens. */
export interface LockFile {
  tryLock(): boolean;
  lock(): void;
  close(): void;
}

const QUIET_WAIT_MS = 2000;
const LONGEST_PAUSE_MS = 25;

/** Takes an exclusive lock, however long that takes, and returns the function that releases it. */
export function lockFile(path: string): () => void {
  const file = openLockFile(path);
  try {
    if (!lockQuietly(file)) {
      warn(`waiting for another port-selector to release ${tilde(path)}`);
      file.lock();
    }
  } catch (error) {
    file.close();
    throw error;
  }
  return file.close;
}

function openLockFile(path: string): LockFile {
  if (process.platform !== "win32") return openFlock(path);
  return (require("./file-lock-windows") as typeof import("./file-lock-windows")).openWindowsLock(path);
}

/** A blocking call has no time-out, so the wait is polled until the user is owed a word. */
function lockQuietly(file: LockFile): boolean {
  const deadline = performance.now() + QUIET_WAIT_MS;
  for (let pause = 1; !file.tryLock(); pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    if (performance.now() > deadline) return false;
    Bun.sleepSync(pause);
  }
  return true;
}
