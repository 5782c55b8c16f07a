import { findAccount } from "../../system/accounts";
import { showAddress } from "../common";
import type { ListeningSocket } from "../types";

export class LinuxSocket implements ListeningSocket {
  constructor(
    private readonly addressBytes: Uint8Array,
    readonly port: number,
    readonly uid: number,
    readonly inode: string,
  ) {}

  get address(): string {
    return showAddress(this.addressBytes);
  }

  get user(): string {
    return findAccount(this.uid)?.name ?? String(this.uid);
  }
}
