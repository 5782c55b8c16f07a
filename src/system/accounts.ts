import { CString, type Pointer, read } from "bun:ffi";
import { libc } from "./libc";

export interface Account {
  uid: number;
  gid: number;
  name: string;
  home: string;
}

/** Byte offsets in `struct passwd`. macOS has two more fields before the home folder. */
const PASSWD = { name: 0, gid: 20, home: process.platform === "darwin" ? 48 : 32 };

const passwd = libc({ getpwuid: { args: ["u32"], returns: "ptr" } });

/** Asks libc and not /etc/passwd, which lists neither LDAP users nor those of a Mac. */
export function findAccount(uid: number): Account | undefined {
  const record = passwd().getpwuid(uid);
  if (!record) return undefined;
  const textAt = (offset: number): string => String(new CString(read.ptr(record, offset) as Pointer));
  return { uid, gid: read.u32(record, PASSWD.gid), name: textAt(PASSWD.name), home: textAt(PASSWD.home) };
}

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

/** The user who typed `sudo`, when that is how we came to be root. */
export function sudoCaller(): Account | undefined {
  const uid = Number(process.env.SUDO_UID);
  return Number.isInteger(uid) && uid > 0 && isRoot() ? findAccount(uid) : undefined;
}
