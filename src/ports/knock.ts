import type { ListeningSocket } from "../platform/types";

/** Each loopback address, and the addresses of the sockets that may answer on it. */
const LOOPBACK = { "127.0.0.1": ["127.0.0.1", "0.0.0.0", "::"], "::1": ["::1", "::"] };
const PATIENCE_MS = 250;

/** macOS allows 256 descriptors by default. */
const AT_ONCE = 200;

/**
 * What accepts connections on a loopback address that no visible socket explains. This is how we notice
 * a listener that the system hides, such as another user's on macOS, without binding the port.
 */
export async function hiddenSockets(ports: number[], visible: readonly ListeningSocket[]): Promise<ListeningSocket[]> {
  const doors = ports.flatMap((port) =>
    Object.entries(LOOPBACK)
      .filter(([, answering]) => !visible.some((socket) => socket.port === port && answering.includes(socket.address)))
      .map(([address]) => ({ port, address })),
  );
  const found: ListeningSocket[] = [];
  for (let from = 0; from < doors.length; from += AT_ONCE) {
    const batch = doors.slice(from, from + AT_ONCE);
    const replies = await Promise.all(batch.map(({ address, port }) => knock(address, port)));
    found.push(...batch.filter((_, index) => replies[index]));
  }
  return found;
}

function knock(hostname: string, port: number): Promise<boolean> {
  const connected = Bun.connect({ hostname, port, socket: { data() {} } }).then(
    (socket) => {
      socket.end();
      return true;
    },
    () => false,
  );
  // Windows takes two seconds to refuse a connection.
  return Promise.race([connected, Bun.sleep(PATIENCE_MS).then(() => false)]);
}
