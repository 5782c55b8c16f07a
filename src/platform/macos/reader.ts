/** The raw facts that libproc gives, and failing that `lsof` and `ps`. Whatever is hidden from us is absent. */
export interface Reader {
  /** A socket comes once for each descriptor that leads to it. */
  listeners(): OpenSocket[];
  /** Finds any user's process, but not a zombie. */
  entry(pid: number): ProcessEntry | undefined;
  entries(): ProcessEntry[];
  commandLine(pid: number): CommandLine | undefined;
  /** These two ask the file system, and so wait for a slow mount. They are never called for every process. */
  executable(pid: number): string | undefined;
  directory(pid: number): OpenDirectory | undefined;
}

export interface OpenSocket {
  pid: number;
  /** The same in each process that shares the socket. */
  identity: string;
  port: number;
  address: string;
}

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  uid: number;
  /** Cut to the second, as `ps` gives it, so that both readers give a process the same start time. */
  started: number;
  suspended: boolean;
  /** `ps` does not tell. */
  catchesSigterm?: boolean;
  /** The start of the name of the program's file. */
  shortName: string;
}

export interface CommandLine {
  args: string[];
  name?: string;
  launch?: string;
}

export interface OpenDirectory {
  /** Where it was last known to be. */
  path: string;
  device: bigint;
  inode: bigint;
}
