// A service that a start has brought up may crash while the others are still starting.

import { commandFor } from "../../common/escape";
import { EXIT, Failure, toCopy } from "../../common/failure";
import { describeCrash, signsIn } from "../../guess/log-signs";
import { commandLine, hasFailed, type ServiceLaunch } from "../../launches/launch";
import { tailOf } from "../../launches/log";
import { LiveSnapshot } from "../../ports/snapshot";
import { isBusy } from "../../ports/status";
import { foreignIn } from "../../ports/workspace-ports";
import { warn } from "../../system/diagnostics";
import { foreignFailures } from "../foreign-servers";
import { launchStateOf, tellEnding } from "../launch-state";
import { reloadTimeOf } from "../phases";
import type { Outcome } from "../wait/outcome";
import { portsOfService } from "./find-step";
import type { Service, Start } from "./service";

const LOOK_AGAIN_MS = 50;

export interface BroughtUp {
  service: Service;
  launch: ServiceLaunch;
}

/** Cheap enough to ask again and again, since it reads no more than a record until a command has failed. */
export async function findCrash(all: BroughtUp[], start: Start): Promise<Outcome | undefined> {
  for (const each of all) {
    if (!hasFailed(start.storage.launches().reread(each.launch).service.report?.ending)) continue;
    const condition = await conditionOf(each, start);
    if (typeof condition === "object") return condition;
  }
  return undefined;
}

/** For the start's end. A server whose port is closed gets the time of a reload to open it again. */
export async function confirmStillUp(all: BroughtUp[], start: Start): Promise<Outcome | undefined> {
  const since = performance.now();
  for (const each of all) {
    const { process, service } = start.storage.launches().reread(each.launch);
    const limit = since + reloadTimeOf((service.upAt ?? 0) - (process?.started ?? Infinity));
    let condition = await conditionOf(each, start);
    while (condition === "not listening" && performance.now() < limit && !start.interruption.aborted) {
      await Bun.sleep(LOOK_AGAIN_MS);
      condition = await conditionOf(each, start);
    }
    if (typeof condition === "object") return condition;
    if (condition === "up") continue;
    // A watcher lives on after its app has crashed.
    const { crash } = signsIn(tailOf(each.launch, start.storage.launches()));
    if (crash) {
      const failure = new Failure(describeCrash(each.service.title, crash), undefined, EXIT.crashed);
      return { ports: await portsOfService(each.service, start), failures: [failure], launch: each.launch };
    }
    warn(`${each.service.title} has stopped listening, though its command still runs`, [
      "if it is not just reloading, its log says why:",
      toCopy(commandFor("--logs", ...each.service.names)),
    ]);
  }
  return undefined;
}

async function conditionOf({ service, launch }: BroughtUp, start: Start): Promise<"up" | "not listening" | Outcome> {
  const records = start.storage.launches();
  const ports = await portsOfService(service, start);
  if (foreignIn(ports).length > 0) return { ports, failures: foreignFailures(ports) };
  // A command that has ended may have left a daemon or a container to serve.
  if (service.kind === "server" && ports.asked.every(isBusy)) return "up";

  const state = launchStateOf(records.reread(launch), new LiveSnapshot(start.storage, "verdict"), records);
  const ending = state.launch.service.report?.ending;
  const hasEnded = state.phase === "crashed" || (state.phase === "stopped" && !records.wasAskedToStop(launch));
  if (!hasEnded) return service.kind === "server" ? "not listening" : "up";
  const message = `${service.title} came up, but then ${ending ? tellEnding(ending) : "ended"}: ${commandLine(launch)}`;
  return { ports, failures: [new Failure(message, undefined, EXIT.crashed)], launch: state.launch };
}
