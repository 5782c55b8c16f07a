/** Below the ephemeral ports, which the system hands to outgoing connections at any moment. */
const POOL = { start: 11_000, size: 21_000 };

// Two test runs on one machine start far apart.
let cursor = (process.pid * 997) % POOL.size;

/** Consecutive ports that are free now, and that no recent test of this run has had. */
export function claimRange(size: number): number[] {
  for (let attempt = 0; attempt < 1000; attempt++) {
    if (cursor + size > POOL.size) cursor = 0;
    const ports = Array.from({ length: size }, (_, index) => POOL.start + cursor + index);
    // The gap lets a test use the port just past its range.
    cursor += size + 2;
    if (ports.every(canBind)) return ports;
  }
  throw new Error(`no ${size} consecutive ports are free`);
}

export function canBind(port: number): boolean {
  try {
    Bun.listen({ hostname: "0.0.0.0", port, socket: { data() {} } }).stop(true);
    return true;
  } catch {
    return false;
  }
}

export async function fetchText(port: number): Promise<string> {
  return (await fetch(`http://127.0.0.1:${port}`, { keepalive: false })).text();
}
