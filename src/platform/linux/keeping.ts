import { fstatSync, readlinkSync } from "node:fs";
import { attempt } from "../../common/attempt";
import { libc } from "../../system/libc";
import { isMissing } from "../../system/paths";
import { isRunningTool } from "../../system/subprocess";
import type { Child } from "../types";
import { fcntl, keepingOn } from "../unix/keeping";

const F_SETPIPE_SZ = 1031;
const PR_SET_CHILD_SUBREAPER = 36;
const WNOHANG = 1;
const WEXITED = 4;
const WNOWAIT = 0x1000000;
const P_ALL = 0;
const SIGINFO = { size: 128, pid: 16 };

/** Where there is no pidfd, as under gVisor, Bun takes SIGCHLD for itself and our listeners never hear it. */
const REAP_MS = 2000;

const calls = libc({
  prctl: { args: ["i32", "usize", "usize", "usize", "usize"], returns: "i32" },
  waitid: { args: ["i32", "u32", "ptr", "i32"], returns: "i32" },
  waitpid: { args: ["i32", "ptr", "i32"], returns: "i32" },
});

export const keeping = keepingOn({ enlargePipe, adoptOrphans, confirmDeletion });

function enlargePipe(descriptor: number, size: number): void {
  fcntl(descriptor, F_SETPIPE_SZ, size);
}

/** The server itself is left for Bun to reap, which would otherwise never learn how it ended. */
function adoptOrphans(start: () => Child): Child {
  let server: number | undefined;
  const reap = (): void => {
    for (let pid = endedChild(); pid && pid !== server && !isRunningTool(pid); pid = endedChild()) {
      calls().waitpid(pid, null, WNOHANG);
    }
  };
  calls().prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  // A first listener that came after Bun's first child would take SIGCHLD from Bun.
  process.on("SIGCHLD", reap);
  setInterval(reap, REAP_MS).unref();

  const child = start();
  server = child.pid;
  child.ended.then(() => {
    server = undefined;
    reap();
  });
  return child;
}

/** Leaves it unreaped. */
function endedChild(): number | undefined {
  const info = Buffer.alloc(SIGINFO.size);
  calls().waitid(P_ALL, 0, info, WEXITED | WNOHANG | WNOWAIT);
  return info.readInt32LE(SIGINFO.pid) || undefined;
}

/**
 * A folder of a disk that was unmounted has no path either, but it still has its links. So does a
 * deleted one from a container's image, and that one the kernel marks.
 */
function confirmDeletion(descriptor: number, lastPath: string): boolean {
  const isMarked = (): boolean => readlinkSync(`/proc/self/fd/${descriptor}`).endsWith(" (deleted)");
  return attempt(() => fstatSync(descriptor).nlink === 0 || (isMarked() && isMissing(lastPath))) ?? false;
}
