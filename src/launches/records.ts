import { existsSync, mkdirSync, openSync, readdirSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../common/attempt";
import { reasonOf } from "../common/failure";
import { platform } from "../platform";
import type { LockFile } from "../platform/types";
import { renameOver } from "../system/atomic-write";
import { MIB, readText } from "../system/read-file";
import { decodeLaunch, decodeSignalled, encodeLaunch } from "./format";
import {
  isService,
  type KeeperReport,
  type Launch,
  type LaunchRef,
  type ServiceLaunch,
  type Signalled,
  timeOfId,
} from "./launch";

const PRIVATE = { folder: 0o700, file: 0o600 };

/** What follows a launch's ID in the names of its files. */
const FILES = {
  record: ".json",
  log: ".log",
  olderLog: ".log.1",
  logCopy: ".log.copy",
  report: "-report",
  keeper: "-keeper.lock",
  users: "-users.lock",
  stop: "-stop.lock",
  start: "-start.lock",
};
const SIGNALLED = "-signalled";

/** More than any system allows for a command's arguments. */
const LARGEST_RECORD = 16 * MIB;

/** A younger file with no sound record may belong to a launch that is just being made. */
const DEBRIS_AFTER_MS = 60_000;

/**
 * Who holds a lock of a launch's: its keeper, the commands that use it, or those that are stopping it.
 * `start` is held until its end by a start that has run this task, or that stops this launch to replace it.
 * A lock is seen from any PID namespace, and goes with its process even after `kill -9`.
 */
export type LaunchLock = "keeper" | "users" | "stop" | "start";

/** The folder of launches, with each one's record, log and locks. */
export class LaunchRecords {
  readonly folder: string;
  /** A keeper and a test run turn this off, since whoever has deleted the folder does not expect it to come back by itself. */
  mayMakeFolder = true;
  readonly #watched = new Map<string, LockFile | undefined>();

  constructor(
    configFolder: string,
    readonly asOwner: <T>(work: () => T) => T,
  ) {
    this.folder = join(configFolder, "launches");
  }

  /** Oldest first. Whatever is damaged or cannot be read is left out. */
  all(): Launch[] {
    return this.ids()
      .flatMap((id) => this.find(id) ?? [])
      .sort((a, b) => a.time - b.time);
  }

  ids(): string[] {
    return this.#files().flatMap((name) => (name.endsWith(FILES.record) ? name.slice(0, -FILES.record.length) : []));
  }

  exists(launch: LaunchRef): boolean {
    return this.#has(launch, "record");
  }

  find(id: string): Launch | undefined {
    return decodeLaunch(id, this.#read(id + FILES.record), this.#read(id + FILES.report));
  }

  /** The launch as it is recorded now, or as it was if its record has gone. */
  reread(launch: ServiceLaunch): ServiceLaunch {
    const now = this.find(launch.id);
    return now && isService(now) ? now : launch;
  }

  /** Not synced: after a crash of the machine, the process that it tells of is gone too. */
  save(launch: Launch): void {
    this.#write(launch.id + FILES.record, encodeLaunch(launch));
  }

  saveReport({ id }: LaunchRef, report: KeeperReport): void {
    this.#write(id + FILES.report, report);
  }

  /** Why little more can be written here, as on a full disk. The files of an old launch may have made a little room. */
  whyUnwritable({ id }: LaunchRef): string | undefined {
    try {
      this.#write(`${id}-trial`, { padding: " ".repeat(64 * 1024) });
      this.#unlink([`${id}-trial`]);
      return undefined;
    } catch (error) {
      return reasonOf(error);
    }
  }

  /** The record goes last. One listing of the folder is quicker than asking for each file that a launch may have. */
  remove(launches: LaunchRef[]): void {
    const present = new Set(launches.length > 0 ? this.#files() : []);
    const endings = Object.values(FILES).reverse();
    this.#unlink(
      launches.flatMap(({ id }) => endings.map((ending) => id + ending)).filter((name) => present.has(name)),
    );
  }

  /** Removes what `kill -9` or a full disk has left: files that belong to none of these launches. */
  clearDebris(launches: readonly Launch[], now: number): void {
    const sound = new Set(launches.map(({ id }) => id));
    const isDebris = (name: string): boolean => {
      const [, id = "", ending = ""] = /^(\w+-\w+)([.-].*)/.exec(name) ?? [];
      const isOfLaunch = sound.has(id) && Object.values(FILES).includes(ending);
      return id !== "" && !isOfLaunch && ending !== SIGNALLED && now - timeOfId(id) > DEBRIS_AFTER_MS;
    };
    this.#unlink(this.#files().filter(isDebris));
  }

  pathOf({ id }: LaunchRef, file: keyof typeof FILES): string {
    return join(this.folder, id + FILES[file]);
  }

  /** For appending. */
  createLog(launch: LaunchRef): number {
    return this.#inFolder(() => openSync(this.pathOf(launch, "log"), "a", PRIVATE.file));
  }

  /** Any number of processes may hold one at once. */
  hold(launch: LaunchRef, lock: LaunchLock): LockFile {
    const file = this.#inFolder(() => platform.openLock(this.pathOf(launch, lock)));
    file.lock("shared");
    return file;
  }

  /** Keeps the lock's file open, so that `isHeld` still sees its holders if the file is deleted, as by `git clean`. */
  watch(launch: LaunchRef, lock: LaunchLock): void {
    const path = this.pathOf(launch, lock);
    this.#watched.set(
      path,
      attempt(() => this.asOwner(() => platform.openLock(path))),
    );
  }

  isHeld(launch: LaunchRef, lock: LaunchLock): boolean {
    const path = this.pathOf(launch, lock);
    const ask = (purpose?: "asking"): boolean | undefined =>
      this.#has(launch, lock)
        ? attempt(() => hasHolder(this.asOwner(() => platform.openLock(path, purpose))))
        : this.#watched.get(path)?.tryLock() === false;
    // NFS locks only a file that is open for writing.
    return ask("asking") ?? ask() ?? false;
  }

  /** Whether anyone has ever begun to stop it. The lock's file stays, as a mark that needs no room on the disk. */
  wasAskedToStop(launch: LaunchRef): boolean {
    return this.#has(launch, "stop");
  }

  /** A server of release 7050c2a never had one. */
  hadKeeper(launch: LaunchRef): boolean {
    return this.#has(launch, "keeper");
  }

  /**
   * The lock that is taken to start, join or leave a directory's servers. Where none can be made, no
   * record can be either, so there is nothing to protect.
   */
  openDirectoryLock(directory: string): LockFile | undefined {
    return attempt(() => this.#inFolder(() => platform.openLock(join(this.folder, directoryLockName(directory)))));
  }

  removeDirectoryLock(directory: string): void {
    if (!existsSync(join(this.folder, directoryLockName(directory)))) return;
    const lock = this.openDirectoryLock(directory);
    if (lock?.tryLock()) this.#unlink([directoryLockName(directory)]);
    lock?.close();
  }

  signalled(): Signalled[] {
    const names = this.#files().filter((name) => name.endsWith(SIGNALLED));
    return names.flatMap((name) => decodeSignalled(this.#read(name)) ?? []);
  }

  saveSignalled(signalled: Signalled): void {
    attempt(() => this.#write(signalled.id + SIGNALLED, signalled));
  }

  removeSignalled({ id }: Signalled): void {
    this.#unlink([id + SIGNALLED]);
  }

  #has(launch: LaunchRef, file: keyof typeof FILES): boolean {
    return this.asOwner(() => existsSync(this.pathOf(launch, file)));
  }

  #read(name: string): string {
    return attempt(() => this.asOwner(() => readText(join(this.folder, name), LARGEST_RECORD))) ?? "";
  }

  #write(name: string, content: object): void {
    const temporary = join(this.folder, `${name}.${process.pid}.tmp`);
    this.#inFolder(() => {
      try {
        writeFileSync(temporary, `${JSON.stringify(content)}\n`, { mode: PRIVATE.file, flag: "wx" });
        renameOver(temporary, join(this.folder, name));
      } catch (error) {
        attempt(() => unlinkSync(temporary));
        throw error;
      }
    });
  }

  #files(): string[] {
    return attempt(() => this.asOwner(() => readdirSync(this.folder))) ?? [];
  }

  #unlink(names: string[]): void {
    this.asOwner(() => {
      for (const name of names) attempt(() => unlinkSync(join(this.folder, name)));
    });
  }

  #inFolder<T>(work: () => T): T {
    return this.asOwner(() => {
      if (this.mayMakeFolder) mkdirSync(this.folder, { recursive: true, mode: PRIVATE.folder });
      return work();
    });
  }
}

function directoryLockName(directory: string): string {
  return `${Bun.hash(directory).toString(36)}.lock`;
}

/** Holders share the lock. Whoever asks has it alone for an instant, and must not be taken for one of them. */
function hasHolder(file: LockFile): boolean {
  try {
    for (let tries = 0; tries < 100 && !file.tryLock(); tries++) {
      if (file.tryLock("shared")) return true;
      Bun.sleepSync(1);
    }
    return false;
  } finally {
    file.close();
  }
}
