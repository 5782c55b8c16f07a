import type { Workspace } from "../../allocation/workspace";
import { attempt } from "../../common/attempt";
import { reasonOf } from "../../common/failure";
import { hasFailed, isService, launchId, type ServiceLaunch, type ServiceRecord } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { idOf } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { LockFile } from "../../platform/types";
import { isUnknown, type PortStatus } from "../../ports/status";
import type { Storage } from "../../store/storage";
import { debug } from "../../system/diagnostics";
import { lockDirectory } from "../directory-lock";
import { syncKeeper } from "../keeper/calls";
import { Deadline } from "../wait/wait";
import { isKeptAndUp, isUnwanted } from "../wanted";

/** How long a change to a record waits for the directory's lock, before it is made without. */
const LOCK_PATIENCE_MS = { usual: 10_000, interrupted: 1000 };

/** Whether a new launch stays when the command that began it has gone. */
export type Keeping = "never" | "if it comes up" | "always";

interface Lease {
  launch: ServiceLaunch;
  /** None for a launch that stays in any case. */
  lock: LockFile | undefined;
  /** The launch is to stay when this command has gone. */
  keeps: boolean;
}

/** The launches that this command uses. Each stays up meanwhile, and the last to leave stops one that is not kept. */
export class Leases implements AsyncDisposable {
  /** Otherwise a launch is kept only once the start has succeeded, and stops if we are killed before that. */
  keepsAtOnce = true;
  readonly #id = launchId(Date.now(), process.pid);
  readonly #leases = new Map<string, Lease>();
  readonly #records: LaunchRecords;

  constructor(
    private readonly workspace: Workspace,
    private readonly storage: Storage,
    private readonly interruption: AbortSignal,
  ) {
    this.#records = storage.launches();
  }

  get launches(): ServiceLaunch[] {
    return Array.from(this.#leases.values(), ({ launch }) => launch);
  }

  /** Records a launch that is about to be started. The caller holds the directory's lock, here and in `take`. */
  begin(launch: ServiceLaunch, keeps: boolean): void {
    const lock = this.#records.hold(launch, "users");
    this.#records.save(keeps && this.keepsAtOnce ? withRecord(launch, { keptBy: [this.#id] }) : launch);
    this.#leases.set(launch.id, { launch, lock, keeps });
  }

  take(launch: ServiceLaunch, keeps: boolean): void {
    // This needs no lock and no write, which keeps a repeated start quick.
    const isSettled = isKeptAndUp(launch);
    const lease = this.#leases.getOrInsertComputed(launch.id, () => ({
      launch,
      lock: isSettled ? undefined : attempt(() => this.#records.hold(launch, "users")),
      keeps: false,
    }));
    if (!keeps || lease.keeps || isSettled) return;
    lease.keeps = true;
    if (this.keepsAtOnce) this.#change(lease, ({ keptBy }) => ({ keptBy: [...keptBy, this.#id] }));
  }

  /** For a launch that could not be started. */
  discard(launch: ServiceLaunch): void {
    this.#leases.get(launch.id)?.lock?.close();
    this.#leases.delete(launch.id);
    this.#records.remove([launch]);
  }

  async markUp(launches: ServiceLaunch[], ports: PortStatus[]): Promise<void> {
    const leases = launches
      .flatMap(({ id }) => this.#leases.get(id) ?? [])
      .filter(({ launch }) => launch.service.upAt === undefined);
    if (leases.length === 0) return;
    const listeners = ports
      .flatMap(({ holder }) => holder?.own ?? [])
      .flatMap(({ process }) => (process ? idOf(process) : []));
    const unknownPorts = ports.filter(isUnknown).map(({ entry }) => entry.port);
    const now = platform.readMachine(true).now();
    await this.#underLock(() => {
      for (const lease of leases)
        this.#change(lease, ({ upAt }) =>
          upAt === undefined ? { upAt: now, listeners, ...(unknownPorts.length > 0 && { unknownPorts }) } : {},
        );
    });
    // A task's keeper has nothing left to learn.
    const lasting = leases.filter(({ launch }) => launch.service.kind !== "task");
    await Promise.all(lasting.map(({ launch }) => syncKeeper(launch, this.#records)));
  }

  /** The start has succeeded, so what it keeps is kept for good. */
  async confirm(): Promise<void> {
    const leases = [...this.#leases.values()].filter(({ keeps }) => keeps);
    if (leases.length === 0) return;
    await this.#underLock(() => {
      for (const lease of leases) {
        this.#change(lease, () => ({ kept: true, keptBy: [] }));
        // Even if that could not be written, as on a full disk, it is no longer ours to stop.
        lease.lock?.close();
        lease.lock = undefined;
      }
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  /** Takes back what has not been confirmed, and stops the launches that no other command uses or has kept. */
  async release(beforeStop?: (launches: ServiceLaunch[]) => void): Promise<void> {
    const leases = [...this.#leases.values()].filter(({ lock }) => lock);
    if (leases.length === 0) return;
    using claims = new DisposableStack();
    const unwanted = await this.#underLock(() => leases.filter((lease) => this.#leave(lease, claims)));
    if (unwanted.length === 0) return;
    const launches = unwanted.map(({ launch }) => launch);
    beforeStop?.(launches);
    await (await import("../stop/stop")).stopLaunches(launches, this.workspace, this.storage);
  }

  /** Says whether the launch is now ours to stop, and if so claims that, so that no other command joins it. */
  #leave(lease: Lease, claims: DisposableStack): boolean {
    const records = this.#records;
    if (lease.keeps) this.#change(lease, ({ keptBy }) => ({ keptBy: keptBy.filter((id) => id !== this.#id) }));
    lease.lock?.close();
    const launch = records.reread(lease.launch);
    const { keptBy, upAt, report } = launch.service;
    // No one's wish to keep a launch counts once that has crashed while starting. Nor does ours, if it is still there.
    const hasCrashedEarly = upAt === undefined && hasFailed(report?.ending);
    const wishes = hasCrashedEarly ? { kept: false, keptBy: [] } : { keptBy: keptBy.filter((id) => id !== this.#id) };
    if (!isUnwanted(withRecord(launch, wishes), records)) return false;
    const claim = attempt(() => records.hold(launch, "stop"));
    claims.defer(() => claim?.close());
    return true;
  }

  /** The server runs by now, and its first record is enough to stop it by, so a failure to write is no error. */
  #change(lease: Lease, change: (service: ServiceRecord) => Partial<ServiceRecord>): void {
    const recorded = this.#records.find(lease.launch.id);
    if (!recorded || !isService(recorded)) return;
    lease.launch = withRecord(recorded, change(recorded.service));
    try {
      this.#records.save(lease.launch);
    } catch (error) {
      debug("launch", `cannot update the record: ${reasonOf(error)}`);
    }
  }

  async #underLock<T>(work: () => T): Promise<T> {
    const deadline = new Deadline(LOCK_PATIENCE_MS.usual);
    const isTooLate = (): boolean =>
      deadline.left <= 0 ||
      (this.interruption.aborted && deadline.timeout - deadline.left > LOCK_PATIENCE_MS.interrupted);
    using _ = await lockDirectory(this.workspace, this.#records, deadline, isTooLate);
    return work();
  }
}

function withRecord(launch: ServiceLaunch, changes: Partial<ServiceRecord>): ServiceLaunch {
  return { ...launch, service: { ...launch.service, ...changes } };
}
