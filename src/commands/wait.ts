import { canonicalName } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { EXIT, Failure } from "../common/failure";
import { requirePorts } from "../config/service-kinds";
import { askedNames } from "../directories/names";
import { commandLine, isService, sharesName } from "../launches/launch";
import { describeListener } from "../output/messages";
import type { Report } from "../output/report";
import { hasMembers, isOutOfSight, launchesIn } from "../ownership/membership";
import { LiveSnapshot } from "../ports/snapshot";
import { allListen, type WorkspacePorts } from "../ports/workspace-ports";
import { launchStateOf, tellEnding } from "../servers/launch-state";
import { reportFailures, reportPorts } from "../servers/wait/outcome";
import { readyPathsOf } from "../servers/wait/ready-checks";
import { Deadline, Wait } from "../servers/wait/wait";
import { tilde } from "../system/home";
import type { Context } from "./context";

const DEFAULT_TIMEOUT_MS = 30_000;

export async function wait(command: Command<"wait">, context: Context): Promise<Report> {
  const { workspace, storage } = context;
  const { timeout = DEFAULT_TIMEOUT_MS, strict } = command;
  const names = askedNames(command, workspace);
  requirePorts(names, workspace.project);
  const readyPaths = readyPathsOf(names, command.ready, workspace);
  const rules = { names, includeOthers: command.names.length === 0, readyPaths, knockOnContainers: strict, strict };
  using wait = new Wait(rules, new Deadline(timeout), workspace, storage);
  for (;;) {
    const ports = await wait.look();
    const failures = await wait.judge(ports);
    if (failures?.length === 0) return reportPorts(ports.asked);
    if (failures?.[0]?.exitCode === EXIT.timedOut) {
      const explained = new Failure(failures[0].message, await guessWhy(ports, context), EXIT.timedOut);
      return reportFailures({ ports, failures: [explained] }, storage);
    }
    if (failures) return reportFailures({ ports, failures }, storage);
    await wait.pause(ports);
  }
}

async function guessWhy(ports: WorkspacePorts, { workspace, storage }: Context): Promise<string | undefined> {
  if (allListen(ports)) return undefined;
  const store = storage.read();
  const snapshot = new LiveSnapshot(storage, "glance", store);
  const guesses: string[] = [];

  const late = ports.asked.flatMap(({ entry, holder }) => (holder ? [] : canonicalName(workspace, entry.name)));
  const launches = launchesIn(workspace, snapshot);
  const last = launches.findLast((launch) => sharesName(launch, late, workspace)) ?? launches.at(-1);
  const state = last && isService(last) ? launchStateOf(last, snapshot, storage.launches()) : undefined;
  if (last && !isOutOfSight(last, snapshot) && !(state ? state.isRunning : hasMembers(last, snapshot))) {
    const ending = state?.phase === "crashed" && state.launch.service.report?.ending;
    const log = state ? " (--logs shows its output)" : "";
    guesses.push(`the last launch here ${ending ? tellEnding(ending) : "has ended"}: ${commandLine(last)}${log}`);
  }

  // The likeliest slip is a server that ignores PORT and listens on its own default.
  const unrecorded = snapshot.machine.sockets.map(({ port }) => port).filter((port) => !store.entries.has(port));
  const [other] = [...(await snapshot.holders(unrecorded, () => workspace)).values()].flatMap(({ own }) => own);
  if (other) {
    guesses.push(
      `${describeListener(other)} listens on ${other.port}; if that is the server, pass it {port} as an argument`,
    );
  }
  return guesses.join("; ") || `is the server starting in ${tilde(workspace.directory)}, and does it use that port?`;
}
