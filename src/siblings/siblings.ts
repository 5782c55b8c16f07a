// A sibling is another worktree of this repository. This file says which folders and ports are a sibling's.

import { relative } from "node:path";
import { currentEntry } from "../allocation/lookup";
import { type Allocation, isExternal, type Store } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { Workspace } from "../allocation/workspace";
import { attempt } from "../common/attempt";
import { type RunSettings, runSettingsOf } from "../config/run-settings";
import { namesInProject } from "../config/service-kinds";
import { checkoutRootOf } from "../directories/checkout";
import { recordedWorkspace } from "../directories/workspace";
import { servesByItself } from "../ownership/forwarders";
import type { Listener } from "../ownership/listener";
import type { Holder } from "../ownership/verdict";
import { LiveSnapshot } from "../ports/snapshot";
import type { Storage } from "../store/storage";
import { tilde } from "../system/home";

const DATABASE = /(?:postgres|(?:redis|valkey)-server|mysqld|mongod)[^\\/]*$/i;
const DATABASE_ON_RUNTIME = /emulator|firebase-tools|DynamoDBLocal|org\.(?:elastic|open)search|pglite|azurite|maildev/;

/** A port that leads to a sibling's code. */
export interface SiblingPort {
  port: number;
  /** The sibling's root. */
  worktree: string;
  /** Absent if its server has taken a port that we did not issue. */
  entry?: Allocation;
  /** Our name for that entry. Absent also if it is another folder's, as each package of a monorepo may have its own. */
  name?: string;
}

type IssuedPort = SiblingPort & { entry: Allocation };

export class Siblings {
  /** Of this worktree. */
  readonly root: string;
  readonly store: Store;
  readonly #disk: LiveSnapshot["disk"];

  /** `startedNames` are those that this command starts. */
  constructor(
    readonly workspace: Workspace,
    private readonly startedNames: string[],
    private readonly storage: Storage,
  ) {
    this.root = checkoutRootOf(workspace.directory) ?? workspace.directory;
    this.store = storage.readIfSound();
    this.#disk = this.look().disk;
  }

  /** A fresh snapshot, which asks no container engine. */
  look(): LiveSnapshot {
    return new LiveSnapshot(this.storage, "glance", this.store);
  }

  /** The root of the sibling that a real path lies in, if it does. */
  worktreeOf(path: string, root = checkoutRootOf(path)): string | undefined {
    return root !== this.root && this.#disk.repositoryOf(path) === this.#disk.repositoryOf(this.root)
      ? root
      : undefined;
  }

  /** Those of the ports that a sibling has been issued or listens on, unless they are shared on purpose. */
  async portsAmong(ports: number[]): Promise<SiblingPort[]> {
    if (ports.length === 0) return [];
    const snapshot = this.look();
    const isInQuestion = (port: number): boolean =>
      this.#issued(port) !== undefined || snapshot.machine.sockets.some((socket) => socket.port === port);
    const candidates = [...new Set(ports)].filter(isInQuestion);
    const holders = await snapshot.holders(candidates, (port) => {
      const entry = this.#issued(port)?.entry;
      return entry ? recordedWorkspace(entry.directory, snapshot.disk) : this.workspace;
    });
    return candidates.flatMap((port) => this.#judge(port, holders.get(port), snapshot) ?? []);
  }

  /** Who listens counts for more than whom the port was issued to. */
  #judge(port: number, holder: Holder | undefined, snapshot: LiveSnapshot): SiblingPort | undefined {
    const issued = this.#issued(port);
    const servedFrom = holder?.all.map((listener) => this.#worktreeServedBy(listener)).find(Boolean);
    if (!issued || holder?.verdict === "foreign") return servedFrom ? { port, worktree: servedFrom } : undefined;

    const { entry, name } = issued;
    if (!holder && snapshot.disk.isGone(entry.directory)) return undefined;
    if (name !== undefined) return this.#wouldStart(name, snapshot) ? issued : undefined;
    // Another folder's project file is not ours to read, so we go by what listens, or else by its default name.
    return (holder ? servedFrom : this.#isDefault(entry)) ? issued : undefined;
  }

  #issued(port: number): IssuedPort | undefined {
    const entry = this.store.entries.get(port);
    if (!entry || isExternal(entry)) return undefined;
    // A worktree that has been removed may have left its server running.
    const worktree = this.worktreeOf(entry.directory, entry.linkedWorktree);
    if (worktree === undefined) return undefined;
    const { workspace, root } = this;
    if (relative(worktree, entry.directory) !== relative(root, workspace.directory)) return { port, worktree, entry };
    // The sibling's branch may have another project file, or none.
    const isRenamed = !workspace.project?.ports.has(entry.name) && this.#isDefault(entry);
    return { port, worktree, entry, name: isRenamed ? workspace.defaultName : entry.name };
  }

  #isDefault({ name, directory }: Allocation): boolean {
    return name === MAIN || name === this.#disk.mainNameAt(directory);
  }

  /** A database or a container that was started in a sibling has none of its code, and is often meant for all. */
  #worktreeServedBy({ process, directory }: Listener): string | undefined {
    const worktree = directory && !directory.unreachable ? this.worktreeOf(directory.path) : undefined;
    if (!worktree || !process || !servesByItself(process, worktree)) return undefined;
    const isDatabase =
      DATABASE.test(process.executable ?? "") || process.args?.some((arg) => DATABASE_ON_RUNTIME.test(arg));
    return isDatabase ? undefined : worktree;
  }

  /** A name that this worktree would never start is taken for shared on purpose. */
  #wouldStart(name: string, { machine }: LiveSnapshot): boolean {
    const { workspace } = this;
    const settingsOf = (each: string): RunSettings | undefined => attempt(() => runSettingsOf(each, workspace));
    const needsIt = (other: string): boolean => settingsOf(other)?.needs.some((need) => need.name === name) ?? false;
    const ownPort = currentEntry(this.store, workspace, name)?.port;
    return (
      name === workspace.defaultName ||
      this.startedNames.includes(name) ||
      settingsOf(name)?.run !== undefined ||
      namesInProject(workspace.project).some(needsIt) ||
      machine.sockets.some(({ port }) => port === ownPort)
    );
  }
}

/** `the server of 'web' in another worktree, ~/code/shop` */
export function describeServer({ worktree, entry }: SiblingPort): string {
  return `${entry ? `the server of '${entry.name}'` : "a server"} in another worktree, ${tilde(worktree)}`;
}
