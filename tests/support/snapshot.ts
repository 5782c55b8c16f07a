// Made-up machines for the pure rules of src/ownership.
import { launchVariableOf } from "../../src/launches/launch";

export const REALM = { boot: "this boot", pidNamespace: "ours" };
export const SHOP = "/h/shop";
export const BLOG = "/h/blog";

/** What each system tells of a process. Windows has no sessions, and macOS hides the variables of its own programs. */
export const SYSTEMS = {
  linux: (process) => process,
  macos: (process) => (process.name === "sh" ? { ...process, launch: undefined } : process),
  windows: (process) => ({ ...process, session: undefined }),
};

export function launchOf(directory: string, pid: number | undefined, more = {}) {
  const process = pid === undefined ? undefined : { pid, started: pid };
  const id = `launch-${pid}`;
  return { id, directory, identity: identityAt(directory), names: ["web"], argv: [], realm: REALM, process, ...more };
}

/** A launch with a session of its own. */
export function serviceOf(directory: string, pid: number | undefined, more = {}) {
  return launchOf(directory, pid, { service: { users: [], ports: [] }, ...more });
}

function identityAt(directory: string): string {
  return `id${directory.replace(/\W/g, "-")}`;
}

/**
 * A process is `{ pid, parent, command, cwd, ports, session, carries }`. It started at the time that is
 * its ID, works where its parent does, and is in its parent's session, unless it says otherwise.
 */
export function snapshotOf(rows, { launches = [], system = "linux", ...folders } = {}) {
  const table = new Map();
  for (const { command = "server", cwd, deleted, unreachable, carries, ports = [], ...row } of rows) {
    const parent = table.get(row.parent);
    const args = command.split(" ");
    table.set(row.pid, {
      started: row.pid,
      session: parent?.session ?? row.pid,
      name: args[0],
      args,
      directory: cwd === undefined ? parent?.directory : cwd && { path: cwd, deleted, unreachable },
      launch: carries && launchVariableOf(carries),
      ports,
      ...row,
    });
  }
  for (const [pid, process] of table) table.set(pid, SYSTEMS[system](process));

  const {
    checkouts = [SHOP, BLOG],
    submodules = [],
    projects = [],
    ported = [SHOP, BLOG],
    gone = [],
    moved = {},
    repositories = {},
    removed = {},
  } = folders;
  const sockets = new Map();
  const socketOn = (port) => sockets.getOrInsert(port, { port, address: "127.0.0.1" });
  const processes = [...table.values()];
  return {
    machine: {
      realm: REALM,
      startedBy: ({ started }) => started,
      process: (pid) => table.get(pid),
      processes: () => processes,
      socketsOf: (pid) => table.get(pid).ports.map(socketOn),
    },
    disk: {
      home: "/h",
      isCheckoutRoot: (folder) => [...checkouts, ...submodules].includes(folder) && !gone.includes(folder),
      isSubmodule: (folder) => submodules.includes(folder),
      isProjectRoot: (folder) => projects.includes(folder),
      isHomebrew: (folder) => folder === "/opt/homebrew",
      hasPorts: (folder) => ported.includes(folder),
      repositoryOf: (folder) => repositories[folder] ?? folder,
      removedBy: (folder) => removed[folder],
      isGone: (folder) => gone.includes(folder),
      identityOf: (folder) => (gone.includes(folder) ? undefined : identityAt(moved[folder] ?? folder)),
      hasMoved: (folder, identity) => Object.values(moved).includes(folder) && identity === identityAt(folder),
    },
    launches: () => launches,
    listenersOn: (port) =>
      processes
        .filter(({ ports }) => ports.includes(port))
        .map((process) => ({ port, socket: socketOn(port), process, directory: process.directory })),
  };
}
