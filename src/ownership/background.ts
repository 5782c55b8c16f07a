// Whether a service lives on in the background, once the process that we launched has ended.

import type { Workspace } from "../allocation/workspace";
import { hasFailed, type ServiceLaunch } from "../launches/launch";
import type { Process } from "../platform/types";
import { daemonsOf, sessionOf, wasStartedBy } from "./membership";
import type { Snapshot } from "./snapshot";
import { detachedIn, looksDetached } from "./targets";
import type { Holder } from "./verdict";

/** What one look has found, and what the next one must know of it. */
export interface Background {
  /** The service runs for as long as there is one. */
  signsOfLife: SignOfLife[];
  /** The number of an empty session may be reused. */
  isSessionEmpty?: boolean;
  /** A daemon that reloads closes its port for a while, so this stays true. */
  hasDaemons?: boolean;
}

/** A container is no process of ours, and a port that a command still waits for may yet be opened by one. */
type SignOfLife = Process | "container" | "awaited";

export interface BackgroundFacts {
  launch: ServiceLaunch;
  workspace: Workspace;
  snapshot: Snapshot;
  /** Of the launch's ports. */
  holders: Holder[];
  wasStopped: boolean;
  isInUse: boolean;
}

type Condition = "exited 0" | "not stopped" | "has daemons";

/** The first row that applies, and that finds something, is the answer. */
const PLACES: { when: Condition[]; find(facts: BackgroundFacts): SignOfLife[] }[] = [
  { when: [], find: ({ launch, snapshot }) => backgroundProcessesOf(launch, snapshot) },
  {
    when: ["exited 0", "not stopped", "has daemons"],
    find: ({ workspace, launch, snapshot }) => detachedIn(workspace, launch, snapshot),
  },
  {
    when: ["exited 0", "not stopped"],
    find: ({ launch, isInUse }) => (isInUse && launch.service.upAt === undefined ? ["awaited"] : []),
  },
  {
    when: ["exited 0"],
    find: ({ holders, launch, snapshot }) =>
      holders
        .flatMap(({ own }) => own)
        .filter((listener) => wasStartedBy(listener, launch, snapshot))
        .map(({ process }) => process ?? "container"),
  },
  {
    when: ["exited 0", "not stopped"],
    find: ({ holders }) => (holders.some(({ verdict }) => verdict === "unknown") ? ["container"] : []),
  },
];

export function backgroundOf(facts: BackgroundFacts, last: Background): Background {
  const { snapshot, wasStopped } = facts;
  const { service } = facts.launch;
  // A session that was not empty at the last look still has its number.
  const sessionSeenAt = last.isSessionEmpty ? service.report?.sessionSeenAt : snapshot.machine.now();
  const launch = { ...facts.launch, service: { ...service, report: { ...service.report, sessionSeenAt } } };
  const hasDaemons = last.hasDaemons || service.upAt === undefined || daemonsOf(launch, snapshot).length > 0;
  const holds = {
    "exited 0": !hasFailed(service.report?.ending),
    "not stopped": !wasStopped,
    "has daemons": hasDaemons,
  };
  const signsOfLife = PLACES.values()
    .filter(({ when }) => when.every((condition) => holds[condition]))
    .map(({ find }) => find({ ...facts, launch }))
    .find((signs) => signs.length > 0);
  return { signsOfLife: signsOfLife ?? [], isSessionEmpty: sessionOf(launch, snapshot).length === 0, hasDaemons };
}

/** What is left in its session, and the daemons that serve its ports. */
export function backgroundProcessesOf(launch: ServiceLaunch, snapshot: Snapshot): Process[] {
  return [...sessionOf(launch, snapshot).filter((each) => !looksDetached(each)), ...daemonsOf(launch, snapshot)];
}
