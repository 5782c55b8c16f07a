import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { PortRange } from "../../src/allocation/ports";
import { type Case, emptyProgramCase, type Suite, type Workshop } from "./case";
import { FIRST_PORT, fetchRivals, newHome, storeWriter } from "./home";
import { PORT_LIMIT } from "./limits";

const RIVAL = "get-port-cli@3.0.0";
const SCAN = { start: 27_000, ports: 1001, busy: 50 };

/** Single commands on an idle machine, with no container engine. */
export function lookups(workshop: Workshop): Suite {
  const { binary, scratch, cleanUp } = workshop;
  for (let index = 0; index < SCAN.busy; index++) {
    cleanUp.use(Bun.listen({ hostname: "127.0.0.1", port: SCAN.start + index * 20, socket: { data() {} } }));
  }

  /** A case with its own home, holding `entries` ports of which the first is the working directory's. */
  function withStore(
    entries: number,
    { grows, range }: { grows?: boolean; range?: PortRange } = {},
  ): Pick<Case, "cwd" | "env" | "reset"> {
    const { home, folder } = newHome(scratch, range);
    const cwd = join(home, "code", "project-0");
    mkdirSync(join(cwd, ".git"), { recursive: true });
    const directories = Array.from({ length: entries }, (_, index) => join(home, "code", `project-${index}`));
    const reset = storeWriter(folder, directories);
    reset();
    // No PATH, so no container engine.
    return { cwd, env: { HOME: home }, reset: grows ? reset : undefined };
  }

  const among = (entries: number): Case[] => [
    {
      label: `repeat lookup, ${entries} entries`,
      command: [binary],
      limit: PORT_LIMIT,
      expected: new RegExp(`^${FIRST_PORT}\n$`),
      ...withStore(entries),
    },
    {
      label: `new port with --name, ${entries} entries`,
      command: [binary, "--name", "api"],
      limit: PORT_LIMIT,
      expected: new RegExp(`^${FIRST_PORT + entries}\n$`),
      ...withStore(entries, { grows: true }),
    },
  ];

  const cases: Case[] = [
    emptyProgramCase(workshop),
    { label: "--version", command: [binary, "--version"], expected: /version/, ...withStore(0) },
    { label: "--help", command: [binary, "--help"], expected: /Usage/, ...withStore(0) },
    ...among(20),
    ...among(1000),
    ...among(10_000),
    {
      label: "--list, 1000 entries",
      command: [binary, "--list"],
      expected: /project-999/,
      ...withStore(1000),
    },
    {
      label: `--scan, ${SCAN.ports} ports, ${SCAN.busy} busy`,
      command: [binary, "--scan"],
      expected: new RegExp(`Recorded ${SCAN.busy} port`),
      ...withStore(0, { grows: true, range: { start: SCAN.start, end: SCAN.start + SCAN.ports - 1 } }),
    },
  ];
  const rivals = fetchRivals(scratch, RIVAL);
  if (rivals) {
    const command = [Bun.which("node") as string, join(rivals, "get-port")];
    cases.push({ label: `${RIVAL} under Node`, command, cwd: scratch, env: {}, expected: /^\d+\n$/ });
  }
  return { title: "An idle machine", about: "An entry is one port in the store. There is no container engine.", cases };
}
