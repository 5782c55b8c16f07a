import type { PortRange } from "../allocation/ports";

/** All that differs between operating systems. Each has a folder here, and `index.ts` chooses. */
export interface Platform {
  /**
   * A fresh snapshot. Only with `mayRunTools` does a system that cannot be read directly start a
   * subprocess, so a lookup, and whoever holds the store's lock, goes without.
   */
  readMachine(mayRunTools: boolean): Machine;
  /**
   * Gives a function to call again and again, for the wanted connections that are established now. It may leave out
   * one that was there at an earlier call. Where connections cannot be seen, it gives none.
   */
  watchConnections(wanted: ConnectionFilter): () => Connection[];
  /** Does nothing if the process has ended, or its ID is now another's. Throws if it is forbidden. */
  signal(process: ProcessId, signal: StopSignal): void;

  /** Finds a program as a shell would, or fails with a shell's exit code. */
  locate(name: string): string;
  /**
   * Becomes the command, or where that cannot be, runs it and gives its exit code. `announce` first
   * learns the ID of the command's process.
   */
  exec(invocation: Invocation, announce: (pid: number) => void): Promise<number>;
  /** Runs the command with our terminal and streams. Each signal reaches it once. Gives a shell's exit code. */
  attach(invocation: Invocation): Promise<number>;
  /** Ends this process as an uncaught Ctrl-C would, where its caller can tell that from an exit code. */
  dieOfInterrupt?(): void;
  /** Whether we were started with SIGHUP ignored, as by `nohup`. Ask before listening for it, which ends that. */
  ignoresHangUp?(): boolean;
  /** Starts the command in a session of its own, with no terminal and an empty stdin, writing to a descriptor. */
  detach(invocation: Invocation, output: number): Child;
  /** What only a keeper needs. */
  keeping(): Keeping;
  /** Has a keeper look at its server now. Says whether it could be reached. */
  wake(keeper: ProcessId): boolean;
  /** The arguments that have the system's shell run a line. `locate` finds the first. */
  shell(line: string): string[];

  /** Creates the file, unless it is only to be asked whether someone holds it. */
  openLock(path: string, purpose?: "asking"): LockFile;
  /**
   * How to bind a port, on each address in turn, so as to collide with any listener. Where that still
   * `missesListeners`, a free port must also be absent from the machine's sockets.
   */
  probing(): { addresses: string[]; exclusive: boolean; missesListeners?: boolean };
  /** The ports that outgoing connections draw from. */
  outgoingPorts(): PortRange;
  readonly hasSudo: boolean;
}

/** The machine's listeners and processes. Each fact is read when it is first wanted, and kept. */
export interface Machine {
  readonly sockets: readonly ListeningSocket[];
  /** False where something may listen that is not among `sockets`, such as another user's server on macOS. */
  readonly seesEverySocket: boolean;
  /** Names the boot and the PID namespace, outside which a `ProcessId` means nothing. */
  readonly realm: Realm;
  /** The time on the clock of `ProcessId`. */
  now(): number;
  /** The latest that a process may have started, in milliseconds since 1970. Each system rounds start times down. */
  startedBy(process: ProcessId): number;
  /**
   * The processes that hold each socket, never including us. A system that has to search may stop
   * early if `near` is given: at one holder with the ancestors that share its socket, preferring a
   * holder that works within one of those directories, and then one that does not work in `/`.
   */
  holdersOf(sockets: readonly ListeningSocket[], near?: readonly string[]): Map<ListeningSocket, number[]>;
  socketsOf(pid: number): ListeningSocket[];
  /** Nothing for a process that has ended, even if it is still a zombie. */
  process(pid: number): Process | undefined;
  processes(): Process[];
}

export interface Realm {
  /** May be empty where start times are by the calendar, and so cannot repeat. */
  readonly boot: string;
  readonly pidNamespace: string;
}

export interface ListeningSocket {
  readonly port: number;
  /** Fit to dial: dotted for IPv4, and with colons but no brackets for IPv6. A wildcard is `0.0.0.0` or `::`. */
  readonly address: string;
  /** Tells it from an earlier socket on its port. Windows has no such number, and gives its process's ID. */
  readonly identity?: string;
  /** The name of the user who made it, where the system says so without knowing the process. */
  readonly user?: string;
}

/** One process's end of a TCP connection within this machine. */
export interface Connection {
  readonly pid: number;
  /** The port at the other end. */
  readonly port: number;
}

/** Linux and macOS show a connection's process only among its open files, so the fewer are wanted the quicker. */
export interface ConnectionFilter {
  from(pid: number): boolean;
  to(port: number): boolean;
}

/** An ID alone may have been reused. */
export interface ProcessId {
  readonly pid: number;
  /** In whole milliseconds, on a clock that only the same `Realm` shares. */
  readonly started: number;
}

/** Whatever the system will not tell is absent. */
export interface Process extends ProcessId {
  /** Never a younger process that has got a dead parent's ID. */
  readonly parent?: number;
  readonly group?: number;
  /** Windows has no sessions in this sense. */
  readonly session?: number;
  /** As by Ctrl-Z. */
  readonly suspended?: boolean;
  /** It has a handler for SIGTERM, so it may clean up, or pass the signal on, before it ends. */
  readonly catchesSigterm?: boolean;
  readonly user?: string;
  /** Whole, where the system has it. */
  readonly name?: string;
  /** The path of the program's file. */
  readonly executable?: string;
  /** With the program first. A process that sets its title may have overwritten them. */
  readonly args?: readonly string[];
  readonly directory?: ProcessDirectory;
  /** The value of PORT_SELECTOR_LAUNCH that it was started with. */
  readonly launch?: string;
  /** The whole ID of its container, if that is not also ours. */
  readonly container?: string;
}

export interface ProcessDirectory {
  /** A real path, as we would spell it. */
  readonly path: string;
  /** It has been removed, though another may now stand at its path. */
  readonly deleted?: boolean;
  /** It is none of our folders: the path is another mount namespace's, and only good for showing. */
  readonly unreachable?: boolean;
}

export const LAUNCH_VARIABLE = "PORT_SELECTOR_LAUNCH";

export type StopSignal = "SIGTERM" | "SIGINT" | "SIGKILL";

export interface Invocation {
  /** As `locate` gave it. */
  program: string;
  /** With the program first, as it was typed. */
  argv: string[];
  /** Set over our own environment. */
  variables: Map<string, string>;
}

export type Ending = { code: number } | { signal: string };

export interface Child {
  pid: number;
  ended: Promise<Ending>;
}

export interface Keeping {
  /** Calls back on each `wake`, and where the system tells us, whenever a child of ours has ended. */
  onWake(listener: () => void): void;
  /**
   * Starts a server as `detach` does, but with one pipe for its stdout and stderr. Where the system
   * allows, we become the parent of its orphans. The bytes of output are only good during the call.
   */
  startServer(invocation: Invocation, stdin: "empty" | "open", onOutput: (bytes: Uint8Array) => void): PipedChild;
  followFolder(path: string): FollowedFolder;
}

export interface PipedChild extends Child {
  /**
   * Settles once all that has been written to the pipe so far has been passed on, and after `closed` if that is
   * due.
   */
  flush(): Promise<void>;
  /** Settles once no process holds the pipe. */
  closed: Promise<void>;
}

/** A folder that is followed through moves. A disk that fails to answer shows neither a move nor a loss. */
export interface FollowedFolder {
  /** Where it is now, or was last seen. */
  path(): string;
  isDeleted(): boolean;
  /** Whether it surely has no entry of that name. */
  lacks(name: string): boolean;
  close(): void;
}

/** An open lock file. The system releases the lock when its process dies, however that happens. */
export interface LockFile {
  /** Exclusive, unless it is to be shared. */
  tryLock(mode?: "shared"): boolean;
  lock(mode?: "shared"): void;
  close(): void;
}
