// A second copy of an app shares the first one's caches and lock files, and some frameworks refuse to be one.

import type { Workspace } from "../../allocation/workspace";
import { commandFor } from "../../common/escape";
import { toCopy } from "../../common/failure";
import { isOnOldPort, onlyServerOf } from "../../guess/started";
import { describeProcess } from "../../output/messages";
import { launchesAround } from "../../ownership/membership";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { warn } from "../../system/diagnostics";
import { type Service, startedByService } from "./service";

/** Looks for this directory's own listener on the port that the app takes without us. */
export async function warnIfRunningByHand(service: Service, workspace: Workspace, storage: Storage): Promise<void> {
  const store = storage.read();
  const snapshot = new LiveSnapshot(storage, "glance", store);
  const unrecorded = snapshot.machine.sockets.map(({ port }) => port).filter((port) => !store.entries.has(port));
  const app = unrecorded.length > 0 ? onlyServerOf(startedByService(service)) : undefined;
  const likely = unrecorded.filter((port) => app && isOnOldPort(app, port));
  for (const [port, { verdict, own }] of await snapshot.holders(likely, () => workspace)) {
    const process = own[0]?.process;
    if (verdict !== "mine" || !process) continue;
    // The copy that starts now may have taken that port too, before its keeper has reported it.
    if (launchesAround(process, snapshot).some(({ id }) => storage.launches().find(id)?.service)) continue;
    const named = service.names.slice(0, 1).filter((name) => name !== workspace.defaultName);
    return warn(`this app seems to be running already, on port ${port}: ${describeProcess(process)}`, [
      "to use that one instead of the copy that starts now, run:",
      toCopy(`${commandFor("--kill", ...service.names.slice(0, 1))} && ${commandFor(`--lock ${port}`, ...named)}`),
      "or to stop it:",
      toCopy(globalThis.process.platform === "win32" ? `taskkill /t /f /pid ${process.pid}` : `kill ${process.pid}`),
    ]);
  }
}
