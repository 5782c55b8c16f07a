/** `denied`: the system will not let us bind the port, so nothing is known about it. */
export type PortState = "free" | "busy" | "denied";

/** Both ends are included. */
export interface PortRange {
  readonly start: number;
  readonly end: number;
}

export const HIGHEST_PORT = 65535;

/** Browsers, `fetch` and Next.js refuse these: the "bad ports" of the WHATWG Fetch standard. */
const BROWSER_BLOCKED = [
  1, 7, 9, 11, 13, 15, 17, 19, 20, 21, 22, 23, 25, 37, 42, 43, 53, 69, 77, 79, 87, 95, 101, 102, 103, 104, 109, 110,
  111, 113, 115, 117, 119, 123, 135, 137, 139, 143, 161, 179, 389, 427, 465, 512, 513, 514, 515, 526, 530, 531, 532,
  540, 548, 554, 556, 563, 587, 601, 636, 989, 990, 993, 995, 1719, 1720, 1723, 2049, 3659, 4045, 4190, 5060, 5061,
  6000, 6566, 6665, 6666, 6667, 6668, 6669, 6679, 6697, 10080,
];

export const A_PORT = `a port from 1 to ${HIGHEST_PORT}`;

export function parsePort(text: string): number | undefined {
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  return port >= 1 && port <= HIGHEST_PORT ? port : undefined;
}

export function inRange(port: number, range: PortRange): boolean {
  return port >= range.start && port <= range.end;
}

export function sizeOf(range: PortRange): number {
  return range.end - range.start + 1;
}

export function portsIn(range: PortRange): number[] {
  return Array.from({ length: sizeOf(range) }, (_, index) => range.start + index);
}

export function showRange(range: PortRange): string {
  return `${range.start}-${range.end}`;
}

export function isExcluded(port: number, excluded: readonly PortRange[]): boolean {
  return BROWSER_BLOCKED.includes(port) || excluded.some((range) => inRange(port, range));
}
