import { dlopen, type Library } from "bun:ffi";
import { isRoot } from "../../system/accounts";
import { showAddress, staysOnMachine } from "../common";
import type { Connection } from "../types";
import { parseCommandLine } from "./command-line";
import * as C from "./layouts";
import type { CommandLine, OpenDirectory, OpenSocket, ProcessEntry, Reader } from "./reader";

const CALLS = {
  proc_listpids: { args: ["u32", "u32", "ptr", "i32"], returns: "i32" },
  proc_pidinfo: { args: ["i32", "i32", "u64", "ptr", "i32"], returns: "i32" },
  proc_pidfdinfo: { args: ["i32", "i32", "i32", "ptr", "i32"], returns: "i32" },
  proc_pidpath: { args: ["i32", "ptr", "u32"], returns: "i32" },
  sysctl: { args: ["ptr", "u32", "ptr", "ptr", "ptr", "usize"], returns: "i32" },
} as const;

/** A process may start, or run another program, between our asking for a size and for the bytes. */
const SYSCTL_SLACK = 16 * C.KINFO_PROC.size;

/** Reads processes and sockets from the kernel. An answer whose size is not the expected one is ignored. */
export class Libproc implements Reader {
  readonly #calls: Library<typeof CALLS>["symbols"];
  /** Larger than any struct, so that one which has grown shows its size. */
  readonly #struct = Buffer.alloc(C.PROC_PIDPATHINFO_MAXSIZE);
  #list = Buffer.alloc(16_384);

  constructor(library: string) {
    this.#calls = dlopen(library, CALLS).symbols;
  }

  listeners(): OpenSocket[] {
    return this.inspectablePids().flatMap((pid) => this.listenersOf(pid));
  }

  /** Only root may see another user's open files. */
  inspectablePids(): number[] {
    return isRoot() ? this.#pids(C.PROC_ALL_PIDS, 0) : this.#pids(C.PROC_UID_ONLY, process.geteuid?.() ?? 0);
  }

  listenersOf(pid: number): OpenSocket[] {
    const { generation, port, address } = C.SOCKET_FDINFO;
    return Array.from(this.#tcpSockets(pid, C.TSI_S_LISTEN), (info) => ({
      pid,
      identity: String(info.readBigUInt64LE(generation)),
      port: info.readUInt16BE(port),
      address: addressAt(info, address),
    }));
  }

  connectionsOf(pid: number): Connection[] {
    const { address, remoteAddress, remotePort } = C.SOCKET_FDINFO;
    return this.#tcpSockets(pid, C.TSI_S_ESTABLISHED)
      .filter((info) => staysOnMachine(addressAt(info, address), addressAt(info, remoteAddress)))
      .map((info) => ({ pid, port: info.readUInt16BE(remotePort) }))
      .toArray();
  }

  /** Uses `sysctl`, because `proc_pidinfo` hides other users' processes, such as the `login` above every terminal. */
  entry(pid: number): ProcessEntry | undefined {
    return parseEntries(this.#sysctl([...C.KERN_PROC_PID, pid], C.KINFO_PROC.size)).at(0);
  }

  /** Some sandboxes refuse the whole table, and still answer for each process. */
  entries(): ProcessEntry[] {
    const table = this.#sysctlOfAnySize(C.KERN_PROC_ALL);
    return table ? parseEntries(table) : this.#pids(C.PROC_ALL_PIDS, 0).flatMap((pid) => this.entry(pid) ?? []);
  }

  commandLine(pid: number): CommandLine | undefined {
    const bytes = this.#sysctlOfAnySize([...C.KERN_PROCARGS2, pid]);
    return bytes && parseCommandLine(bytes);
  }

  executable(pid: number): string | undefined {
    const length = this.#calls.proc_pidpath(pid, this.#struct, C.PROC_PIDPATHINFO_MAXSIZE);
    return length > 0 ? this.#struct.toString("utf8", 0, length) : undefined;
  }

  directory(pid: number): OpenDirectory | undefined {
    const { size, device, inode, path, pathSize } = C.PROC_VNODEPATHINFO;
    const info = this.#struct;
    if (this.#calls.proc_pidinfo(pid, C.PROC_PIDVNODEPATHINFO, 0, info, info.length) !== size) return undefined;
    return {
      path: textAt(info, path, pathSize),
      device: BigInt(info.readUInt32LE(device)),
      inode: info.readBigUInt64LE(inode),
    };
  }

  /** The `socket_fdinfo` of each of a process's TCP sockets in that state. Each is only good until the next. */
  *#tcpSockets(pid: number, wantedState: number): Generator<Buffer> {
    const { size, kind, state } = C.SOCKET_FDINFO;
    const info = this.#struct;
    for (const descriptor of this.#socketDescriptors(pid)) {
      if (this.#calls.proc_pidfdinfo(pid, descriptor, C.PROC_PIDFDSOCKETINFO, info, info.length) !== size) continue;
      if (info.readInt32LE(kind) === C.SOCKINFO_TCP && info.readInt32LE(state) === wantedState) yield info;
    }
  }

  #socketDescriptors(pid: number): number[] {
    const { size, descriptor, type } = C.PROC_FDINFO;
    const length = this.#fillList(size, (list) =>
      this.#calls.proc_pidinfo(pid, C.PROC_PIDLISTFDS, 0, list, list.length),
    );
    const sockets: number[] = [];
    for (let at = 0; at < length; at += size) {
      const isSocket = this.#list.readUInt32LE(at + type) === C.PROX_FDTYPE_SOCKET;
      if (isSocket) sockets.push(this.#list.readInt32LE(at + descriptor));
    }
    return sockets;
  }

  #pids(kind: number, value: number): number[] {
    const length = this.#fillList(C.PID_SIZE, (list) => this.#calls.proc_listpids(kind, value, list, list.length));
    const pids = Array.from({ length: length / C.PID_SIZE }, (_, index) => this.#list.readInt32LE(index * C.PID_SIZE));
    return pids.filter((pid) => pid > 0);
  }

  /** Gives the length of the list. libproc silently cuts one that does not fit, so a full buffer is grown. */
  #fillList(itemSize: number, call: (list: Buffer) => number): number {
    const length = call(this.#list);
    if (length < this.#list.length) return length > 0 && length % itemSize === 0 ? length : 0;
    this.#list = Buffer.alloc(this.#list.length * 4);
    return this.#fillList(itemSize, call);
  }

  #sysctl(name: number[], room: number): Buffer | undefined {
    const [bytes, length] = [Buffer.alloc(room), BigUint64Array.of(BigInt(room))];
    if (this.#calls.sysctl(Int32Array.from(name), name.length, bytes, length, null, 0) !== 0) return undefined;
    return bytes.subarray(0, Number(length[0]));
  }

  #sysctlOfAnySize(name: number[]): Buffer | undefined {
    const length = new BigUint64Array(1);
    if (this.#calls.sysctl(Int32Array.from(name), name.length, null, length, null, 0) !== 0) return undefined;
    const room = Number(length[0]) + SYSCTL_SLACK;
    const bytes = this.#sysctl(name, room);
    // A full buffer may have been too small, and the kernel then silently drops the start of the arguments.
    return bytes?.length === room ? undefined : bytes;
  }
}

function parseEntries(table: Buffer | undefined): ProcessEntry[] {
  const { size, status, pid, parent, group, uid, startSeconds, caughtSignals, name, nameSize } = C.KINFO_PROC;
  if (!table || table.length % size !== 0) return [];
  return Array.from({ length: table.length / size }, (_, index) => table.subarray(index * size))
    .filter((info) => info.readUInt8(status) !== C.SZOMB)
    .map((info) => ({
      pid: info.readInt32LE(pid),
      parent: info.readInt32LE(parent),
      group: info.readInt32LE(group),
      uid: info.readUInt32LE(uid),
      started: Number(info.readBigInt64LE(startSeconds)) * 1000,
      suspended: info.readUInt8(status) === C.SSTOP,
      catchesSigterm: (info.readUInt32LE(caughtSignals) & C.SIGTERM_BIT) !== 0,
      shortName: textAt(info, name, nameSize),
    }));
}

function addressAt(socket: Buffer, offset: number): string {
  // A socket on `::` that serves both families has both flags.
  const isIpv6 = socket.readUInt8(C.SOCKET_FDINFO.families) & C.INI_IPV6;
  return showAddress(socket.subarray(offset + (isIpv6 ? 0 : C.EITHER_ADDRESS.ipv4), offset + C.EITHER_ADDRESS.size));
}

function textAt(struct: Buffer, offset: number, size: number): string {
  const field = struct.subarray(offset, offset + size);
  const end = field.indexOf(0);
  return field.toString("utf8", 0, end === -1 ? size : end);
}
