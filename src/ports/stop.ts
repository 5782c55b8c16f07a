import { errorCode, reasonOf } from "../common/failure";
import { debug, warn } from "../system/diagnostics";
import { capture } from "../system/subprocess";
import type { Listener } from "./listener";
import { Survey } from "./survey";

const POLL_MS = 25;

/** What an engine may take to clear up, beyond the time that the container has to stop. */
const ENGINE_GRACE_MS = 5000;

/** Signals processes and has the engine stop containers. A container's PID is the engine's own. */
export async function stopListeners(listeners: Listener[], signal: NodeJS.Signals, timeout: number): Promise<void> {
  const pids = new Set(listeners.flatMap(({ pid, container }) => (pid && !container ? pid : [])));
  for (const pid of pids) send(signal, pid);

  const containers = listeners.flatMap(({ container }) => container ?? []);
  const [first] = containers;
  if (!first) return;
  const ids = new Set(containers.map(({ id }) => id));
  await capture([first.engine, "stop", "-t", String(Math.ceil(timeout / 1000)), ...ids], timeout + ENGINE_GRACE_MS);
}

/** Returns once nothing listens on the ports, or at the deadline, which is in `performance.now()` time. */
export async function untilFree(ports: number[], deadline: number): Promise<void> {
  while (performance.now() < deadline && (await new Survey().listeningAmong(ports)).length > 0) {
    await Bun.sleep(POLL_MS);
  }
}

function send(signal: NodeJS.Signals, pid: number): void {
  debug("kill", `${signal} to process ${pid}`);
  try {
    process.kill(pid, signal);
    // A server suspended by Ctrl-Z acts on no signal until it is continued.
    if (process.platform !== "win32") process.kill(pid, "SIGCONT");
  } catch (error) {
    // A worker may have followed its parent out already.
    if (errorCode(error) !== "ESRCH") warn(`cannot signal process ${pid}: ${reasonOf(error)}`);
  }
}
