// Windows' structures: `size` is a whole one's, and every other number is a field's offset, in bytes.

/** MIB_TCPTABLE_OWNER_PID and its IPv6 twin: a count, and then rows. */
export const TCP_TABLE = { count: 0, rows: 4 };

/** MIB_TCPROW_OWNER_PID and MIB_TCP6ROW_OWNER_PID. Addresses and ports are in network order. */
export const TCP_ROW = {
  size: 24,
  state: 0,
  address: 4,
  addressSize: 4,
  port: 8,
  remoteAddress: 12,
  remotePort: 16,
  pid: 20,
};
export const TCP6_ROW = {
  size: 56,
  address: 0,
  addressSize: 16,
  port: 20,
  remoteAddress: 24,
  remotePort: 44,
  state: 48,
  pid: 52,
};
export type TcpRow = typeof TCP_ROW;

/** SYSTEM_PROCESS_INFORMATION. `next` holds the distance to the next one, or 0. */
export const LISTED_PROCESS = { next: 0, threads: 4, created: 32, nameSize: 56, name: 64, pid: 80, parent: 88 };

/** PROCESS_BASIC_INFORMATION. */
export const BASIC_INFORMATION = { size: 48, peb: 8, parent: 40 };

/** KERNEL_USER_TIMES. */
export const PROCESS_TIMES = { size: 32, created: 0 };

export const OBJECT_ATTRIBUTES = { size: 48, ownSize: 0 };
export const CLIENT_ID = { size: 16, pid: 0 };
export const TOKEN_USER = { sid: 0 };

/** STARTUPINFOEXW. */
export const STARTUP_INFO = { size: 112, ownSize: 0, flags: 60, stdin: 80, stdout: 88, stderr: 96, attributes: 104 };

export const PROCESS_INFORMATION = { size: 24, process: 0, thread: 8, pid: 16 };

/**
 * The PEB's pointer to RTL_USER_PROCESS_PARAMETERS, and the fields of those. A text is a
 * UNICODE_STRING: two bytes of size and, one word on, a pointer.
 */
export const PARAMETERS_64 = {
  word: 8,
  inPeb: 0x20,
  directory: 0x38,
  directoryHandle: 0x48,
  commandLine: 0x70,
  environment: 0x80,
  environmentSize: 0x3f0,
};
export const PARAMETERS_32: ParametersLayout = {
  word: 4,
  inPeb: 0x10,
  directory: 0x24,
  directoryHandle: 0x2c,
  commandLine: 0x40,
  environment: 0x48,
  environmentSize: 0x290,
};
export type ParametersLayout = typeof PARAMETERS_64;
