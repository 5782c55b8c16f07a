import type { Workspace } from "../../allocation/workspace";
import { isService, type ServiceLaunch, sharesName } from "../../launches/launch";
import { launchesIn } from "../../ownership/membership";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { stopTurns } from "../needs";

const PAUSE_MS = 50;

/**
 * Each keeper stops only its own service, so it first waits for those that need it: `lag` milliseconds for each to
 * begin stopping, and then until it has stopped. The caller has claimed the stop, which its own needs wait for in turn.
 */
export async function awaitTurnToStop(
  launch: ServiceLaunch,
  lag: number,
  workspace: Workspace,
  storage: Storage,
): Promise<void> {
  const records = storage.launches();
  const running = launchesIn(workspace, new LiveSnapshot(storage, "glance"))
    .filter(isService)
    .filter(
      (each) => each.identity === launch.identity && !each.service.report?.isOver && records.isHeld(each, "keeper"),
    );
  const needsOf = ({ service }: ServiceLaunch): ServiceLaunch[] =>
    running.filter((each) => sharesName(each, service.needs, workspace));
  // Launches of different versions of the project file may need each other in a circle, which turns cannot.
  const turns = stopTurns(running, needsOf);
  const turnOf = (each: ServiceLaunch): number => turns.get(each) ?? 0;
  const dependants = running.filter((each) =>
    needsOf(each).some((need) => need.id === launch.id && turnOf(need) > turnOf(each)),
  );

  const deadline = performance.now() + lag;
  const isAhead = (each: ServiceLaunch): boolean =>
    records.isHeld(each, "stop") || (performance.now() < deadline && records.isHeld(each, "keeper"));
  while (dependants.some(isAhead)) await Bun.sleep(PAUSE_MS);
}
