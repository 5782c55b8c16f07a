import { pollUntil } from "../../common/poll";
import { servingProcessOf } from "../../ownership/listener";
import { isLaunchedProcess } from "../../ownership/membership";
import { roleOf } from "../../ownership/programs";
import { ancestry } from "../../ownership/snapshot";
import { supervisorsOf } from "../../ownership/targets";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { living } from "../living";
import type { StopPlan } from "./plan";

/** How long a parent that lives on is watched, to see what it does about its child. */
const RESPAWN_MS = 1000;

/** A parent that was not stopped may bring its listener back, and a runner may end its other tasks. */
export async function watchForRespawn(plans: StopPlan[], storage: Storage): Promise<void> {
  const stopped = plans
    .filter(({ request }) => !request.launches)
    .flatMap((plan) =>
      plan.servers.own.map((listener) => ({ plan, port: listener.port, process: servingProcessOf(listener) })),
    )
    .filter(({ plan, process }) => process && plan.processes.includes(process) && living([process]).length === 0);
  const parents = stopped.flatMap(({ plan, process }) => parentsToWatch(process as Process, plan));
  if (parents.length === 0) return;

  const busyAmong = (ports: number[]): Promise<number[]> => new LiveSnapshot(storage, "glance").busyAmong(ports);
  const ports = stopped.map(({ port }) => port);
  const busy = await busyAmong(ports);
  const freed = ports.filter((port) => !busy.includes(port));
  await pollUntil(RESPAWN_MS, async () => living(parents).length === 0 || (await busyAmong(freed)).length > 0);
}

/**
 * The listener's runner and parent, if we left them running. A wrapper ends with its child, so its parent is
 * watched too.
 */
function parentsToWatch(listener: Process, { servers, processes, spared, snapshot }: StopPlan): Process[] {
  const parents = supervisorsOf(listener, servers.workspace, snapshot).filter(
    (supervisor) => spared.get(supervisor)?.because === "not asked for",
  );
  // Above a server that we started there is only its keeper, or whoever has adopted it.
  if (isLaunchedProcess(listener, servers.launches, snapshot)) return parents;
  for (const [height, process] of ancestry(listener, snapshot).slice(1).entries()) {
    const role = roleOf(process.args);
    if (role === "keeper" || processes.includes(process) || spared.get(process)?.because === "ancestor") break;
    // Nearly every `npm run dev` has a prompt above it, and stopping that should not take a second.
    if (role === "workplace" && height > 0) break;
    parents.push(process);
    if (role !== "wrapper" && role !== "shell") break;
  }
  return parents;
}
