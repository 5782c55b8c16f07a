import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { shellLine } from "../../common/escape";
import { EXIT } from "../../common/failure";
import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import type { LaunchRecords } from "../../launches/records";
import { platform } from "../../platform";
import { LiveSnapshot } from "../../ports/snapshot";
import { allListen, foreignIn } from "../../ports/workspace-ports";
import { filesIn } from "../../stack/files";
import { foreignFailures } from "../foreign-servers";
import { type LaunchState, launchStateOf } from "../launch-state";
import { lossOf, type Outcome, type Stopped } from "../wait/outcome";
import type { ReadyRules } from "../wait/ready-checks";
import { type Deadline, Wait } from "../wait/wait";
import type { Service, Start, UnderWay } from "./service";

/** Waits until a server's ports are up, or will not be, or another command stops its launch. */
export async function awaitServer(
  service: Service,
  underWay: UnderWay,
  { workspace, storage, leases, includeOthers, interruption }: Start,
  deadline: Deadline,
): Promise<Outcome | Stopped> {
  const records = storage.launches();
  const names = underWay.ports.asked.map(({ entry }) => canonicalName(workspace, entry.name));
  const { readyPaths, askedFor } = service;
  const rules = { names, includeOthers, strict: askedFor.options.strict, readyPaths, knockOnContainers: true };
  const isStarting = underWay.launches.some((launch) => launch.service.upAt === undefined);
  const probePathOf = isStarting ? probesFor(service, workspace) : undefined;
  using wait = new Wait({ ...rules, probePathOf }, deadline, workspace, storage);
  const diagnosis = once(() => {
    const { Diagnosis } = require("./diagnosis") as typeof import("./diagnosis");
    return new Diagnosis(service, workspace, storage);
  });

  for (let { ports } = underWay; ; ports = await wait.look()) {
    interruption.throwIfAborted();
    const failures = await wait.judge(ports);
    if (failures?.length === 0) {
      await leases.markUp(underWay.launches, ports.asked);
      const begun = underWay.launches.at(-1);
      if (begun && isStarting) await diagnosis().checkWhenUp(begun, ports);
    }
    const timeout = failures?.find(({ exitCode }) => exitCode === EXIT.timedOut);
    if (failures && !timeout)
      return { ports, failures, launch: failures.length > 0 ? undefined : underWay.launches.at(-1) };

    const snapshot = new LiveSnapshot(storage, "verdict");
    const states = underWay.launches.map((launch) => launchStateOf(records.reread(launch), snapshot, records));
    const ended = states.find((state) => isLost(state, records));
    if (ended) {
      ports = await wait.look();
      // A server that has lost its port to a stranger fails, and the stranger is the news.
      if (foreignIn(ports).length > 0) return { ports, failures: foreignFailures(ports) };
      if (ended.phase === "crashed") await diagnosis().checkWhenEnded(ended.launch, ports);
      return lossOf(service.title, ended, ports, records);
    }

    const launch = states.at(-1)?.launch;
    if (timeout) return { ports, failures: [await diagnosis().explainTimeout(timeout, launch, ports)], launch };
    const hopeless = launch && !allListen(ports) && (await diagnosis().check(launch, ports));
    if (hopeless) return hopeless;
    await wait.pause(ports);
  }
}

/** Knows the framework by the service's line, or under a runner or a script by the process that listens. */
function probesFor({ names, command, cwd }: Service, workspace: Workspace): ReadyRules["probePathOf"] {
  const { recognise } = require("../../guess/recognise") as typeof import("../../guess/recognise");
  const probePathOf = memoize((line: string) => recognise(line, filesIn(cwd))?.probePath);
  const ofCommand = probePathOf(command);
  return ({ entry, holder }) => {
    if (ofCommand && canonicalName(workspace, entry.name) === names[0]) return ofCommand;
    const { args, parent = 0 } = holder.listener.process ?? {};
    // Next.js listens in a child that has renamed itself.
    const lines = [args, platform.readMachine(true).process(parent)?.args].flatMap((each) =>
      each ? shellLine(each) : [],
    );
    return lines.map(probePathOf).find(Boolean);
  };
}

/**
 * Whether there is no point in waiting. A command that has exited 0 may yet bring up a container, which no process
 * shows.
 */
function isLost({ launch, phase }: LaunchState, records: LaunchRecords): boolean {
  const { upAt, report } = launch.service;
  const hasOnlyExited = upAt === undefined && report?.ending !== undefined && !records.wasAskedToStop(launch);
  return phase === "crashed" || phase === "stopping" || (phase === "stopped" && !hasOnlyExited);
}
