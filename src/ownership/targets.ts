import type { Launch } from "../launches/launch";
import type { Process } from "../platform/types";
import { type Listener, serverOf } from "./listener";
import { hasMovedAway, sessionOf, tieOf } from "./membership";
import { roleOf } from "./programs";
import { neverSignalled, type Reason, type Surroundings, servesAnother } from "./spared";
import { isAnothers, isWithin, layWithin } from "./territory";
import { ancestry, type World, withDescendants } from "./world";

export interface StopRequest extends Surroundings {
  /** The listeners to stop: mine, or orphans. */
  own: Listener[];
  /** Servers that we started, whose sessions are to end. */
  launches: Launch[];
  /** End those sessions even if they serve ports that were not asked for. */
  whole: boolean;
}

export interface Targets {
  /** Parents first, so that no supervisor is left to restart what we have just stopped. */
  processes: Process[];
  spared: Map<Process, Reason>;
}

/** The processes that stopping a server means: its listeners, with their session or else their supervisor. */
export function chooseTargets(request: StopRequest, world: World): Targets {
  const sessions = request.launches
    .filter((launch) => isStillHere(launch, request, world))
    .map((launch) => sessionOf(launch, world));
  const undone = new Set(request.whole ? sessions.flat() : []);
  const isUndone = (listener: Listener): boolean =>
    request.own.includes(listener) || ancestry(listener.process, world).some((each) => undone.has(each));
  const spared = neverSignalled(request, isUndone, world);

  const listeners = [...new Set(request.own.flatMap((each) => serverOf(each) ?? []))].filter(
    (each) => !spared.has(each),
  );
  const onTheWay = new Set(listeners.flatMap((listener) => ancestry(listener, world)));
  const reach = (roots: Process[]): Process[] =>
    withDescendants(roots, world, (child, parent) => onTheWay.has(child) || sharesSession(child, parent));

  /** Whether stopping these would take down, directly or not, something that must live. */
  const wouldHarm = (roots: Process[]): boolean =>
    withDescendants(roots, world).some(
      (each) => spared.has(each) || (!listeners.includes(each) && servesAnother(each, request, world)),
    );

  const chosen = new Set(listeners);
  for (const session of sessions) {
    const tops = session
      .filter((each) => !session.some(({ pid }) => pid === each.parent))
      .filter((each) => onTheWay.has(each) || !standsApart(each));
    if (!wouldHarm(tops)) for (const process of reach(tops)) chosen.add(process);
  }
  for (const listener of listeners) {
    const supervisor = supervisorsOf(listener, request, world).findLast((each) => !wouldHarm([each]));
    if (supervisor) for (const process of reach([supervisor])) chosen.add(process);
  }
  const depth = (process: Process): number => ancestry(process, world).length;
  return { processes: [...chosen].sort((a, b) => depth(a) - depth(b)), spared };
}

/** Those that work in the directory, lowest first, climbing only through programs that we know to be harmless. */
export function supervisorsOf(listener: Process, { scope }: Pick<Surroundings, "scope">, world: World): Process[] {
  // On the host's network, a container may be someone's whole desktop.
  if (listener.container) return [];
  const line = ancestry(listener, world);
  const roles = line.map(({ args }) => roleOf(args));
  const end = roles.findIndex((role, at) => at > 0 && role !== "supervisor" && role !== "wrapper" && role !== "shell");
  const worksHere = ({ directory }: Process): boolean =>
    directory !== undefined &&
    !directory.unreachable &&
    (directory.deleted ? layWithin : isWithin)(directory.path, scope.directory, world.terrain);
  return line
    .slice(0, end === -1 ? undefined : end)
    .filter((each, at) => roles[at] === "supervisor" && worksHere(each));
}

/** A launch that is ours only by its path may be that of a worktree which has since been moved. */
function isStillHere(launch: Launch, { scope }: Surroundings, world: World): boolean {
  const { terrain } = world;
  const tie = tieOf(launch, scope, terrain);
  if (tie === "current" && !scope.gone && launch.identity) return true;
  const hasLeft = ({ directory }: Process): boolean =>
    directory !== undefined &&
    !directory.deleted &&
    (hasMovedAway(directory.path, launch, scope, terrain) || isAnothers(directory.path, scope, terrain));
  return tie !== undefined && !sessionOf(launch, world).some(hasLeft);
}

function sharesSession(child: Process, parent: Process): boolean {
  return child.session === undefined ? !standsApart(child) : child.session === parent.session;
}

/** Windows has no sessions, so there a browser or an editor is known by its name, even if its opener has ended. */
function standsApart({ session, args }: Process): boolean {
  const role = session === undefined && roleOf(args);
  return role === "browser" || role === "workplace";
}
