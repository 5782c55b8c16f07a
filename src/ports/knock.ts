const PATIENCE_MS = 250;

/**
 * Whether something accepts connections on the port's loopback addresses. This is how we notice a
 * listener that the system hides, such as another user's on macOS, without binding the port.
 */
export async function answers(port: number): Promise<boolean> {
  const replies = await Promise.all(["127.0.0.1", "::1"].map((hostname) => knock(hostname, port)));
  return replies.includes(true);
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
