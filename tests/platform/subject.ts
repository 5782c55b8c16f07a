import { writeSync } from "node:fs";

/** What a process under a reader's eye does. */
export interface Orders {
  /** Port 0 is any free one. */
  listen?: { hostname: string; port?: number }[];
  connect?: number;
  /** Where that port is, if not on 127.0.0.1. */
  host?: string;
  /** Starts a worker for each of these directories, which inherits the first socket where `share` says so. */
  workers?: { command: string[]; directories: string[]; share?: boolean };
  /** The exit code to give on each signal. */
  traps?: Record<string, number>;
  /** Prints this variable and what stdin holds, and on stderr a last line. */
  echo?: string;
  /** Ends at once, with this code or with the one that this variable holds. */
  exit?: number | string;
  /** Sends this signal to its parent. */
  signalParent?: string;
  /** Shares the lock of this file. */
  shareLock?: string;
}

export interface Report {
  ports: number[];
  workers: number[];
}

/** So that one whose test was killed does not stay for ever. */
const LIFETIME_MS = 120_000;

/** Hex passes through every system's quoting untouched. */
export function encode(orders: Orders): string {
  return Buffer.from(JSON.stringify(orders)).toString("hex");
}

/** Carries out the orders in an argument, and prints one line of JSON when it is ready. */
export async function actAsSubject(argument: string) {
  const orders: Orders = JSON.parse(Buffer.from(argument, "hex").toString());
  if (orders.echo) {
    writeSync(1, `${process.env[orders.echo]} [${await Bun.stdin.text()}]\n`);
    writeSync(2, "last line\n");
  }
  if (orders.exit !== undefined) process.exit(Number(process.env[orders.exit] ?? orders.exit));
  setTimeout(() => process.exit(1), LIFETIME_MS);
  for (const [signal, code] of Object.entries(orders.traps ?? {})) process.on(signal, () => process.exit(code));
  if (orders.signalParent) return void process.kill(process.ppid, orders.signalParent);

  if (orders.shareLock) (await import("../../src/platform")).platform.openLock(orders.shareLock).lock("shared");

  const socket = { data() {} };
  const listeners = (orders.listen ?? []).map((place) => Bun.listen({ port: 0, ...place, socket }));
  if (orders.connect) await Bun.connect({ hostname: orders.host ?? "127.0.0.1", port: orders.connect, socket });

  const { command, directories = [], share } = orders.workers ?? {};
  const stdio = ["ignore", "pipe", "inherit", ...(share ? [listeners[0].fd] : [])];
  const workers = directories.map((cwd) => Bun.spawn([...command, encode({})], { cwd, stdio }));
  await Promise.all(workers.map(({ stdout }) => stdout.getReader().read()));

  const report: Report = { ports: listeners.map(({ port }) => port), workers: workers.map(({ pid }) => pid) };
  writeSync(1, `${JSON.stringify(report)}\n`);
}

if (import.meta.main) await actAsSubject(process.argv[2]);
