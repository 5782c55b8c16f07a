// Sizes, byte offsets and constants of xnu's public headers. They are the same on arm64 and x86-64.

/** `struct kinfo_proc`, of <sys/sysctl.h>. */
export const KINFO_PROC = {
  size: 648,
  startSeconds: 0,
  status: 36,
  pid: 40,
  caughtSignals: 236,
  name: 243,
  nameSize: 17,
  uid: 420,
  parent: 560,
  group: 564,
};
export const SSTOP = 4;
export const SZOMB = 5;
/** In a `sigset_t`, where signal 1 is bit 0. */
export const SIGTERM_BIT = 1 << 14;

/** Names for `sysctl`. The last two are followed by a PID. */
export const KERN_PROC_ALL = [1, 14, 0];
export const KERN_PROC_PID = [1, 14, 1];
export const KERN_PROCARGS2 = [1, 49];

/** What `KERN_PROCARGS2` gives: a count, the program's path padded with NULs, the arguments, the environment. */
export const PROCARGS = { count: 0, program: 4, alignment: 8 };

// The rest is of <sys/proc_info.h>.

export const PROC_ALL_PIDS = 1;
export const PROC_UID_ONLY = 4;
export const PID_SIZE = 4;

export const PROC_PIDLISTFDS = 1;
export const PROC_FDINFO = { size: 8, descriptor: 0, type: 4 };
export const PROX_FDTYPE_SOCKET = 2;

export const PROC_PIDFDSOCKETINFO = 3;
export const SOCKET_FDINFO = {
  size: 792,
  kind: 256,
  /** Both in network order. */
  remotePort: 264,
  port: 268,
  /** Counts the TCP sockets made since the boot, so no two share it. */
  generation: 272,
  families: 288,
  remoteAddress: 296,
  address: 312,
  state: 344,
};
/** The room for an address of either family. One of IPv4 takes its end. */
export const EITHER_ADDRESS = { size: 16, ipv4: 12 };
export const SOCKINFO_TCP = 2;
export const INI_IPV6 = 2;
export const TSI_S_LISTEN = 1;
export const TSI_S_ESTABLISHED = 4;

export const PROC_PIDVNODEPATHINFO = 9;
export const PROC_VNODEPATHINFO = { size: 2352, device: 0, inode: 8, path: 152, pathSize: 1024 };

export const PROC_PIDPATHINFO_MAXSIZE = 4096;
