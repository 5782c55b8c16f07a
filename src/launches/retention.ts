import { hasMembers, isOutOfSight, launchesIn, leaderLives, usersOf } from "../ownership/membership";
import type { Scope, World } from "../ownership/world";
import { isServer, type Launch, type ServerLaunch } from "./launch";

/** Enough for `--wait` to say, in a few busy worktrees, that the last launch has ended. */
const ENDED_KEPT = 5;

/** Another PID namespace's processes cannot be seen to end. */
const UNSEEN_KEPT = 5;

/** The records of `-- COMMAND` that have served their purpose. A daemon stays a member by its variable. */
export function spentRuns(world: World): Launch[] {
  const over = world.launches().filter((launch) => !isServer(launch) && !leaderLives(launch, world));
  const isUnseen = (launch: Launch): boolean => isOutOfSight(launch, world);
  const ended = over.filter((launch) => !isUnseen(launch));
  const lastOfEach = [...Map.groupBy(ended, ({ directory }) => directory).values()].flatMap((each) => each.slice(-1));
  const kept = [
    ...lastOfEach.sort((a, b) => a.time - b.time).slice(-ENDED_KEPT),
    ...over.filter(isUnseen).slice(-UNSEEN_KEPT),
  ];
  return over.filter((launch) => !kept.includes(launch));
}

/** The ended servers whose place a new one takes. A `--with` leaves the last `--start` for `--restart` to repeat. */
export function supersededBy(next: ServerLaunch, scope: Scope, world: World): Launch[] {
  const isCovered = ({ names, server }: ServerLaunch): boolean =>
    names.every((name) => next.names.includes(name)) &&
    (next.server.by === "start" || (server.by === "with" && server.state !== "kept"));
  return launchesIn(scope, world)
    .filter(isServer)
    .filter((launch) => launch.id !== next.id && isCovered(launch))
    .filter((launch) => hasEnded(launch, world) || isOutOfSight(launch, world));
}

/** A command that still waits for a server may yet want its log. */
export function hasEnded(launch: Launch, world: World): boolean {
  return !isOutOfSight(launch, world) && usersOf(launch, world).length === 0 && !hasMembers(launch, world);
}
