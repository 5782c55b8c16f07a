import { showAddress, staysOnMachine } from "../common";
import type { Connection, ConnectionFilter } from "../types";
import { listSockets } from "./list-sockets";
import { Proc } from "./proc";
import { socketInodesOf } from "./proc-files";
import type { SocketRow } from "./socket";

/** Searches processes only for a connection that is new, so one that stays open, like a browser's, is paid for once. */
export function watchConnections(wanted: ConnectionFilter): () => Connection[] {
  const isWanted = ({ address, remoteAddress, remotePort }: SocketRow): boolean =>
    wanted.to(remotePort) && staysOnMachine(showAddress(address), showAddress(remoteAddress));
  let earlier = new Set<string>();

  return () => {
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
