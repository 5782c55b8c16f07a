import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { attempt } from "../common/attempt";
import { findAccount } from "../system/accounts";
import type { Listener } from "./listener";
import type { ListeningSocket } from "./socket-table";

const DELETED = " (deleted)";

/** One pass over /proc, however many ports. Processes vanish as we look, and other users' are closed to us. */
export function readProc(table: ListeningSocket[], ports: ReadonlySet<number>): Listener[] {
  const sockets = table.filter(({ port }) => ports.has(port));
  if (sockets.length === 0) return [];
  const holders = findHolders(sockets.map(({ inode }) => inode));
  const processes = new Map([...new Set([...holders.values()].flat())].map((pid) => [pid, describeProcess(pid)]));
  const users = new Map([...new Set(sockets.map(({ uid }) => uid))].map((uid) => [uid, findAccount(uid)?.name]));

  return sockets.flatMap(({ address, port, uid, inode }) => {
    const socket = { address: dotted(address), port, socket: inode, user: users.get(uid) ?? String(uid) };
    const pids = holders.get(inode) ?? [];
    return pids.length === 0 ? [socket] : pids.map((pid) => ({ ...socket, ...processes.get(pid) }));
  });
}

/** An IPv4 address comes as eight digits, little-endian. An IPv6 one is left as it is. */
function dotted(address: string): string {
  return address.length === 8 ? Buffer.from(address, "hex").reverse().join(".") : address;
}

/** The processes that have each socket open. We are never the server, even if we inherited its socket. */
function findHolders(inodes: string[]): Map<string, number[]> {
  const holders = new Map<string, number[]>(inodes.map((inode) => [inode, []]));
  const pids = (attempt(() => readdirSync("/proc")) ?? []).map(Number).filter((pid) => pid && pid !== process.pid);
  for (const pid of pids) {
    for (const descriptor of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const target = attempt(() => readlinkSync(`/proc/${pid}/fd/${descriptor}`));
      const holding = target?.startsWith("socket:[") ? holders.get(target.slice("socket:[".length, -1)) : undefined;
      if (holding && holding.at(-1) !== pid) holding.push(pid);
    }
  }
  return holders;
}

function describeProcess(pid: number): Omit<Listener, "port"> {
  const name = attempt(() => readFileSync(`/proc/${pid}/comm`, "utf8").slice(0, -1));
  const link = attempt(() => readlinkSync(`/proc/${pid}/cwd`));
  const directoryDeleted = link?.endsWith(DELETED) && !existsSync(link);
  return {
    pid,
    process: name,
    directory: directoryDeleted ? link?.slice(0, -DELETED.length) : link,
    directoryDeleted,
  };
}
