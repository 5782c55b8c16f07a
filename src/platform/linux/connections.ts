import { showAddress, staysOnMachine } from "../common";
import type { Connection, ConnectionFilter } from "../types";
import { listSockets } from "./list-sockets";
import { Proc } from "./proc";
import { readProcFile, socketInodesOf } from "./proc-files";
import type { SocketRow } from "./socket";

/** Searches processes only for a connection that is new, so one that stays open, like a browser's, is paid for once. */
export function watchConnections(wanted: ConnectionFilter): () => Connection[] {
  const isWanted = ({ address, remoteAddress, remotePort }: SocketRow): boolean =>
    wanted.to(remotePort) && staysOnMachine(showAddress(address), showAddress(remoteAddress));
  let earlier = new Set<string>();
  let openedEarlier: string | undefined;

  return () => {
    // Listing makes the kernel walk its whole table, which takes 2 ms however few the connections are.
    const opened = countOfOpened();
    if (opened !== undefined && opened === openedEarlier) return [];
    openedEarlier = opened;

    const rows = listSockets("established")?.filter(isWanted) ?? [];
    const fresh = rows.filter(({ inode }) => !earlier.has(inode));
    earlier = new Set(rows.map(({ inode }) => inode));
    if (fresh.length === 0) return [];

    // The newest first, since a short connection may close while we search.
    return new Proc()
      .pids()
      .toReversed()
      .flatMap((pid) => {
        const inodes = wanted.from(pid) ? socketInodesOf(pid) : undefined;
        return inodes
          ? fresh.filter(({ inode }) => inodes.has(inode)).map((row) => ({ pid, port: row.remotePort }))
          : [];
      });
  };
}

/** The kernel's counts of the connections that were ever made and accepted. Nothing where a sandbox keeps none. */
function countOfOpened(): string | undefined {
  const counts = /^Tcp: (?:-?\d+ ){4}(\d+ \d+)/m.exec(readProcFile("/proc/net/snmp") ?? "")?.[1];
  return counts === "0 0" ? undefined : counts;
}
