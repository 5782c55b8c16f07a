// A sibling is another worktree of this repository. This file says which folders and ports are a sibling's.

import { canonicalName, currentEntry } from "../allocation/lookup";
import { type Allocation, isExternal, type Store } from "../allocation/model";
import type { Workspace } from "../allocation/workspace";
import { attempt } from "../common/attempt";
import { runSettingsOf } from "../config/run-settings";
import { checkoutRootOf } from "../directories/checkout";
import { recordedWorkspace } from "../directories/workspace";
import { servesByItself } from "../ownership/forwarders";
import type { Listener } from "../ownership/listener";
import type { Holder } from "../ownership/verdict";
import { LiveSnapshot } from "../ports/snapshot";
import type { Storage } from "../store/storage";
import { tilde } from "../system/home";

const DATABASE = /(?:postgres|(?:redis|valkey)-server|mysqld|mongod)[^\\/]*$/i;

/** A port that leads to a sibling's code. */
export interface SiblingPort {
  port: number;
  /** The sibling's root. */
  worktree: string;
  /** Absent if its server has taken a port that we did not issue. */
  entry?: Allocation;
}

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
    if (!issued || holder?.verdict === "foreign")
      return holder?.all
        .values()
        .map((each) => this.#unissued(each))
        .find(Boolean);
    const isLeftOver = !holder && snapshot.disk.isGone(issued.entry.directory);
    return !isLeftOver && this.#wouldStart(issued.entry.name, snapshot) ? issued : undefined;
  }

  #issued(port: number): Required<SiblingPort> | undefined {
    const entry = this.store.entries.get(port);
    if (!entry || isExternal(entry)) return undefined;
    // A worktree that has been removed may have left its server running.
    const worktree = this.worktreeOf(entry.directory, entry.linkedWorktree);
    return worktree === undefined ? undefined : { port, worktree, entry };
  }

  /** A database or a container that was started in a sibling has none of its code, and is often meant for all. */
  #unissued({ port, process, directory }: Listener): SiblingPort | undefined {
    const worktree = directory && !directory.unreachable ? this.worktreeOf(directory.path) : undefined;
    return worktree && process && servesByItself(process, worktree) && !DATABASE.test(process.executable ?? "")
      ? { port, worktree }
      : undefined;
  }

  /** A name that this worktree would never start is taken for shared on purpose. */
  #wouldStart(given: string, { machine }: LiveSnapshot): boolean {
    const { workspace } = this;
    const name = canonicalName(workspace, given);
    const settingsOf = (each: string): ReturnType<typeof runSettingsOf> | undefined =>
      attempt(() => runSettingsOf(each, workspace));
    const needsIt = (other: string): boolean => settingsOf(other)?.needs.some((need) => need.name === name) ?? false;
    const ownPort = currentEntry(this.store, workspace, name)?.port;
    return (
      name === workspace.defaultName ||
      this.startedNames.includes(name) ||
      settingsOf(name)?.run !== undefined ||
      [...(workspace.project?.ports.keys() ?? [])].some(needsIt) ||
      machine.sockets.some(({ port }) => port === ownPort)
    );
  }
}

/** `the server of 'web' in another worktree, ~/code/shop` */
export function describeServer({ worktree, entry }: SiblingPort): string {
  return `${entry ? `the server of '${entry.name}'` : "a server"} in another worktree, ${tilde(worktree)}`;
}
