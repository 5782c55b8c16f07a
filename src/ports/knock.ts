const LOOPBACK = ["127.0.0.1", "::1"];
const PATIENCE_MS = 250;

/** Each knock takes two descriptors, of which macOS allows 256 by default. */
const AT_ONCE = 100;

/**
 * The ports that accept connections on a loopback address. This is how we notice a listener that the
 * system hides, such as another user's on macOS, without binding the port.
 */
export async function answering(ports: number[]): Promise<number[]> {
  const found: number[] = [];
  for (let from = 0; from < ports.length; from += AT_ONCE) {
    const batch = ports.slice(from, from + AT_ONCE);
    const replies = await Promise.all(batch.map((port) => Promise.all(LOOPBACK.map((host) => knock(host, port)))));
    found.push(...batch.filter((_, index) => replies[index]?.includes(true)));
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
