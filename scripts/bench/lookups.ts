import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { newAllocation } from "../../src/allocation/model";
import { encodeStore } from "../../src/store/encode";
import { writeAtomically } from "../../src/system/atomic-write";

export interface Case {
  label: string;
  command: string[];
  cwd: string;
  env: Record<string, string>;
  /** The most that it may take, as a multiple of the floor. */
  target?: number;
  /** Runs before each round, untimed. */
  reset?: () => void;
  /** Guards against timing a command that did something else. */
  expected: RegExp;
}

/** Below the ephemeral ports, and above the ones that development servers like. */
const FIRST_PORT = 15_000;
const WIDE_RANGE = { start: FIRST_PORT, end: FIRST_PORT + 11_000 };
const SCAN = { start: 27_000, ports: 1001, busy: 50 };

export function productCases(binary: string, scratch: string): Case[] {
  let homes = 0;

  /** A case with its own home, holding `entries` ports of which the first is the working directory's. */
  function withStore(entries: number, { grows = false, range = WIDE_RANGE } = {}): Pick<Case, "cwd" | "env" | "reset"> {
    const home = join(scratch, `home-${homes++}`);
    const folder = join(home, ".config", "port-selector");
    const cwd = join(home, "code", "project-0");
    for (const path of [folder, cwd]) mkdirSync(path, { recursive: true });
    writeFileSync(join(folder, "config.yaml"), `portStart: ${range.start}\nportEnd: ${range.end}\nfreezePeriod: 24h\n`);
    const allocations = Array.from({ length: entries }, (_, index) =>
      newAllocation(FIRST_PORT + index, join(home, "code", `project-${index}`), "main", Date.now()),
    );
    const store = encodeStore({
      lastIssuedPort: FIRST_PORT + entries - 1,
      entries: new Map(allocations.map((entry) => [entry.port, entry])),
    });
    // Synced, or the timed run's own fsync would pay for it.
    const reset = (): void => writeAtomically(join(folder, "allocations.yaml"), store);
    reset();
    // No PATH, so no container engine.
    return { cwd, env: { HOME: home }, reset: grows ? reset : undefined };
  }

  const lookups = (entries: number, target: number): Case[] => [
    {
      label: `repeat lookup, ${entries} entries`,
      command: [binary],
      target,
      expected: new RegExp(`^${FIRST_PORT}\n$`),
      ...withStore(entries),
    },
    {
      label: `new port with --name, ${entries} entries`,
      command: [binary, "--name", "api"],
      target,
      expected: new RegExp(`^${FIRST_PORT + entries}\n$`),
      ...withStore(entries, { grows: true }),
    },
  ];

  return [
    { label: "--version", command: [binary, "--version"], target: 1.3, expected: /version/, ...withStore(0) },
    { label: "--help", command: [binary, "--help"], target: 1.3, expected: /Usage/, ...withStore(0) },
    ...lookups(20, 2),
    ...lookups(1000, 3),
    ...lookups(10_000, 8),
    {
      label: "--list, 1000 entries",
      command: [binary, "--list"],
      target: 5,
      expected: /project-999/,
      ...withStore(1000),
    },
    {
      label: `--scan, ${SCAN.ports} ports, ${SCAN.busy} busy`,
      command: [binary, "--scan"],
      target: 5,
      expected: new RegExp(`Recorded ${SCAN.busy} port`),
      ...withStore(0, { grows: true, range: { start: SCAN.start, end: SCAN.start + SCAN.ports - 1 } }),
    },
  ];
}

/** Holds the ports that the scan finds, and returns the function that lets them go. */
export function occupyScannedPorts(): () => void {
  const listeners = Array.from({ length: SCAN.busy }, (_, index) =>
    Bun.listen({ hostname: "127.0.0.1", port: SCAN.start + index * 20, socket: { data() {} } }),
  );
  return () => {
    for (const listener of listeners) listener.stop(true);
  };
}
