import { closeSync, readSync, writeSync } from "node:fs";
import { reasonOf } from "../../common/failure";
import { debug } from "../../system/diagnostics";
import { libc } from "../../system/libc";
import { type SocketRow, STATES, type State } from "./socket";

const AF_INET = 2;
const AF_NETLINK = 16;
const DATAGRAM_CLOSED_ON_EXEC = 2 | 0x80000;
const NETLINK_SOCK_DIAG = 4;
/** Unlike the newer request, this one covers both address families, so the kernel walks its table only once. */
const TCPDIAG_GETSOCK = 18;
const DUMP_REQUEST = 0x301;
const DONE = 3;

/** Byte offsets in `nlmsghdr`, and in the `inet_diag_req` or `inet_diag_msg` that follows it. */
const HEADER = { length: 0, type: 4, flags: 6, size: 16 };
const REQUEST = { states: 68, size: 76 };
const REPLY = { family: 16, port: 20, remotePort: 22, address: 24, remoteAddress: 40, uid: 80, inode: 84 };

const LARGEST_DATAGRAM = 32_768;

const calls = libc({ socket: { args: ["i32", "i32", "i32"], returns: "i32" } });

/**
 * Asks the kernel for its sockets in one state, as `ss` does. That is quicker than /proc/net, which prints those
 * in every state. Gives nothing if a sandbox or the kernel refuses.
 */
export function askKernel(state: State): SocketRow[] | undefined {
  const descriptor = calls().socket(AF_NETLINK, DATAGRAM_CLOSED_ON_EXEC, NETLINK_SOCK_DIAG);
  if (descriptor === -1) return undefined;
  try {
    writeSync(descriptor, requestFor(state));
    // IPv4 first, as in /proc/net.
    return readRows(descriptor).sort((a, b) => a.address.length - b.address.length);
  } catch (error) {
    debug("listeners", `netlink gave no list of sockets: ${reasonOf(error)}`);
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

function requestFor(state: State): DataView {
  const request = new DataView(new ArrayBuffer(REQUEST.size));
  request.setUint32(HEADER.length, REQUEST.size, true);
  request.setUint16(HEADER.type, TCPDIAG_GETSOCK, true);
  request.setUint16(HEADER.flags, DUMP_REQUEST, true);
  request.setUint32(REQUEST.states, 1 << STATES[state], true);
  return request;
}

function readRows(descriptor: number): SocketRow[] {
  const rows: SocketRow[] = [];
  const bytes = new Uint8Array(LARGEST_DATAGRAM);
  const reply = new DataView(bytes.buffer);
  for (;;) {
    const length = readSync(descriptor, bytes);
    if (length < HEADER.size) throw new Error("the reply is cut short");
    for (let at = 0; at < length; at += (reply.getUint32(at + HEADER.length, true) + 3) & ~3) {
      const type = reply.getUint16(at + HEADER.type, true);
      // The last message carries an errno, as when the kernel lacks `tcp_diag`.
      if (type === DONE && reply.getInt32(at + HEADER.size, true) === 0) return rows;
      if (type !== TCPDIAG_GETSOCK) throw new Error(`errno ${-reply.getInt32(at + HEADER.size, true)}`);
      const addressLength = bytes[at + REPLY.family] === AF_INET ? 4 : 16;
      rows.push({
        address: bytes.slice(at + REPLY.address, at + REPLY.address + addressLength),
        port: reply.getUint16(at + REPLY.port),
        remoteAddress: bytes.slice(at + REPLY.remoteAddress, at + REPLY.remoteAddress + addressLength),
        remotePort: reply.getUint16(at + REPLY.remotePort),
        uid: reply.getUint32(at + REPLY.uid, true),
        inode: String(reply.getUint32(at + REPLY.inode, true)),
      });
    }
  }
}
