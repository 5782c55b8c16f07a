import { recordedWorkspace } from "../../directories/workspace";
import { hasFailed, type ServiceLaunch } from "../../launches/launch";
import { daemonsOf, sessionOf, wasStartedBy } from "../../ownership/membership";
import { detachedIn } from "../../ownership/targets";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { serviceProcessesOf } from "../launch-state";
import { living } from "../living";

/** What a launched process that has ended has left behind to serve: its session, a daemon, or a container. */
export class Remains {
  /** As they were last seen. While any of them lives, a look costs next to nothing. */
  #processes: Process[] = [];
  /** A listener that is no member, as a container's proxy is not, holds a port of the launch's. */
  #isPublished = false;
  #isSessionEmpty = false;
  #hasDaemons = false;

  constructor(private readonly storage: Storage) {}

  async areServing(launch: ServiceLaunch, directory: string): Promise<boolean> {
    const { storage } = this;
    const records = storage.launches();
    const { ports, upAt, report } = launch.service;
    const wasStopped = records.wasAskedToStop(launch);
    if (!wasStopped && living(this.#processes).length > 0) return true;
    if (this.#isPublished && (await new LiveSnapshot(storage, "glance").busyAmong(ports)).length > 0) return true;

    const snapshot = new LiveSnapshot(storage, "glance");
    // A session that was not empty at our last look still has its number.
    const sessionSeenAt = this.#isSessionEmpty ? report?.sessionSeenAt : snapshot.machine.now();
    const seen = { ...launch, service: { ...launch.service, report: { ...report, sessionSeenAt } } };
    this.#processes = serviceProcessesOf(seen, snapshot);
    this.#isSessionEmpty = sessionOf(seen, snapshot).length === 0;
    if (hasFailed(report?.ending)) return this.#processes.length > 0;

    // The command has exited 0, and so may have put its server in the background, or in a container.
    const workspace = recordedWorkspace(directory, snapshot.disk);
    this.#hasDaemons ||= upAt === undefined || daemonsOf(launch, snapshot).length > 0;
    if (this.#hasDaemons && !wasStopped) this.#processes.push(...detachedIn(workspace, launch, snapshot));
    if (this.#processes.length > 0) return true;
    if (upAt === undefined && !wasStopped && records.isHeld(launch, "users")) return true;

    const holders = [...(await snapshot.holders(ports, () => workspace)).values()];
    const daemons = holders.flatMap(({ own }) => own).filter((listener) => wasStartedBy(listener, launch, snapshot));
    this.#processes = daemons.flatMap(({ process }) => process ?? []);
    this.#isPublished = !wasStopped && holders.some(({ verdict }) => verdict === "unknown");
    return daemons.length > 0 || this.#isPublished;
  }
}
