import { findAccount } from "../../system/accounts";
import { showAddress } from "../common";
import type { ListeningSocket } from "../types";

/** One socket as the kernel lists it, by netlink or in /proc/net. Addresses are in network order. */
export interface SocketRow {
  address: Uint8Array;
  port: number;
  remoteAddress: Uint8Array;
  remotePort: number;
  uid: number;
  inode: string;
}

/** The kernel's numbers for the states of TCP. */
export const STATES = { established: 1, listening: 10 };
export type State = keyof typeof STATES;

export class LinuxSocket implements ListeningSocket {
  readonly port: number;
  readonly uid: number;
  /** Its inode. */
  readonly identity: string;

  constructor(private readonly row: SocketRow) {
    this.port = row.port;
    this.uid = row.uid;
    this.identity = row.inode;
  }

  get address(): string {
    return showAddress(this.row.address);
  }

  get user(): string {
    return findAccount(this.uid)?.name ?? String(this.uid);
  }
}
