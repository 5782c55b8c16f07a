import { at, parseJson } from "../common/json";
import type { Ending, ProcessId } from "../platform/types";
import type { KeeperReport, Launch, ServiceLaunch, ServiceRecord, Signalled } from "./launch";

type Test = (value: unknown) => boolean;

const isText: Test = (value) => typeof value === "string";
const isNumber: Test = Number.isFinite;
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const shaped =
  (fields: Record<string, Test>): Test =>
  (value) =>
    Object.entries(fields).every(([name, test]) => test(at(value, name)));

/** To `kill`, zero and negative numbers mean whole groups. */
const isProcessId = shaped({ pid: (pid) => Number.isInteger(pid) && Number(pid) > 0, started: isNumber });

const isEnding: Test = (ending) => isNumber(at(ending, "code")) || isText(at(ending, "signal"));

const isReport = shaped({
  keeper: optional(isProcessId),
  process: optional(isProcessId),
  failure: optional(shaped({ message: isText, exitCode: isNumber })),
  ending: optional(isEnding),
  sessionSeenAt: optional(isNumber),
});

const OF_A_DIRECTORY = {
  directory: isText,
  identity: optional(isText),
  names: listOf(isText),
  realm: shaped({ boot: isText, pidNamespace: isText }),
};

const isSignalled = shaped({
  ...OF_A_DIRECTORY,
  id: (id) => /^\w+-\w+$/.test(String(id)),
  processes: listOf(isProcessId),
  sender: optional(isProcessId),
});

const isLaunch = shaped({
  ...OF_A_DIRECTORY,
  argv: listOf(isText),
  time: (time) => isNumber(time) && !Number.isNaN(new Date(Number(time)).getTime()),
  process: optional(isProcessId),
  server: optional(
    shaped({
      kind: optional((kind) => kind === "server" || kind === "task" || kind === "worker"),
      by: isText,
      cwd: isText,
      options: optional(shaped({ ready: optional(isText), timeout: optional(isNumber) })),
      timeout: optional(isNumber),
      ports: optional(listOf(isNumber)),
      needs: optional(listOf(isText)),
      listeners: optional(listOf(isProcessId)),
      unknownPorts: optional(listOf(isNumber)),
      keptBy: optional(listOf(isText)),
      state: isText,
      users: listOf(isProcessId),
      provenUntil: isNumber,
      ending: optional(isEnding),
    }),
  ),
});

/** A service as its file holds it, under the key `server`. Release 7050c2a wrote only these fields, and cannot read a record without them. */
interface StoredService extends Partial<ServiceRecord> {
  by: ServiceRecord["by"];
  cwd: string;
  users: ProcessId[];
  state: "starting" | "lent" | "kept";
  provenUntil: number;
  ending?: Ending;
}

/** Nothing for a damaged record, or one that has been copied under another name. */
export function decodeLaunch(id: string, text: string, reportText: string): Launch | undefined {
  const record = parseJson(text);
  if (at(record, "id") !== id || !isLaunch(record)) return undefined;
  const { server, ...launch } = record as Omit<Launch, "service"> & { server?: StoredService };
  if (!server) return launch;

  const { state, provenUntil, ending, ...stored } = server;
  const reported = parseJson(reportText);
  const report = reported && isReport(reported) ? (reported as KeeperReport) : { ending, sessionSeenAt: provenUntil };
  // Release 7050c2a left a `--start` that was killed in the state `starting`, and its server running.
  const kept = stored.kept ?? (state === "kept" || (state === "starting" && stored.by === "start"));
  const upAt = state === "starting" ? undefined : provenUntil;
  const service = { kind: "server" as const, ports: [], needs: [], keptBy: [], ...stored, kept, upAt, report };
  return { ...launch, process: report.process ?? launch.process, service };
}

export function encodeLaunch({ service, ...launch }: Launch): object {
  if (!service) return launch;
  const { upAt, report, ...stored } = service;
  const state = upAt === undefined ? "starting" : stored.kept ? "kept" : "lent";
  const provenUntil = upAt ?? report?.sessionSeenAt ?? 0;
  return {
    ...launch,
    server: { users: [], ...stored, state, provenUntil, ending: report?.ending } satisfies StoredService,
  };
}

/** Release 7050c2a listed the commands that used a server, where today each of them holds a lock. */
export function listedUsersOf({ service }: ServiceLaunch): ProcessId[] {
  return (service as Partial<StoredService>).users ?? [];
}

export function decodeSignalled(text: string): Signalled | undefined {
  const record = parseJson(text);
  return isSignalled(record) ? (record as Signalled) : undefined;
}
