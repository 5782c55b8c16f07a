import type { Workspace } from "../../allocation/workspace";
import type { Storage } from "../../store/storage";
import { stopRequestFor } from "./plan";
import { reportStop } from "./report";
import { type StopResult, stopServers } from "./stop";

interface Restart {
  workspace: Workspace;
  storage: Storage;
  interruption: AbortSignal;
  force?: boolean;
  /** The `--timeout` that was given. Without `--force`, the old server gets as long if that is longer than usual. */
  timeout: number;
}

/** Stops what serves these names, and gives an exit code. An interruption before the first signal spares it all. */
export async function stopForRestart(
  names: string[],
  { workspace, storage, interruption, force = false, timeout }: Restart,
): Promise<number> {
  const request = stopRequestFor("restart", names, workspace, storage.read());
  const [result] = await stopServers([request], storage, { atLeast: force ? 0 : timeout, force, interruption });
  interruption.throwIfAborted();
  return reportStop(result as StopResult, force).exitCode;
}
