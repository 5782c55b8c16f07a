import { readFileSync } from "node:fs";

const CONNECTIONS_AT_ONCE = 200;

/** Each listener can have one closed connection for each of the 28,000 outgoing ports. */
const LISTENERS = 16;

/** Starts idle processes that each have that many files open. They end when their stdin does. */
export async function idleProcesses(count: number, files: number, cwd: string): Promise<Disposable> {
  const script = `for ((i = 3; i < ${files}; i++)); do eval "exec $i</dev/null"; done
    for ((i = 0; i < ${count}; i++)); do sleep 7200 >/dev/null & done
    echo started; read -r; kill 0`;
  const shell = Bun.spawn(["bash", "-c", script], { cwd, stdin: "pipe", detached: true });
  await shell.stdout.getReader().read();
  shell.unref();
  return { [Symbol.dispose]: () => void shell.stdin.end() };
}

/** Brings the sockets in TIME_WAIT up to that many, as they expire after a minute. Only Linux tells their number. */
export async function topUpClosedConnections(wanted: number): Promise<void> {
  if (process.platform !== "linux") return;
  const missing = wanted - Number(/ tw (\d+)/.exec(readFileSync("/proc/net/sockstat", "utf8"))?.[1]);
  const listeners = Array.from({ length: LISTENERS }, () =>
    Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } }),
  );
  for (let made = 0; made < missing; made += CONNECTIONS_AT_ONCE) {
    const ports = Array.from({ length: CONNECTIONS_AT_ONCE }, (_, index) => listeners[index % LISTENERS]?.port ?? 0);
    await Promise.all(ports.map(connectAndClose));
  }
  for (const listener of listeners) listener.stop();
}

function connectAndClose(port: number): Promise<void> {
  return new Promise((close, reject) => {
    const socket = { open: (opened: Bun.Socket): void => opened.shutdown(), close: () => close(), data() {} };
    Bun.connect({ hostname: "127.0.0.1", port, socket }).catch(reject);
  });
}
