// Usage: bun run bench [--rows PATTERN] [--rounds N] [--against BINARY] [--cpu] [SUITE...]
// Prints the tables of docs/performance.md, and exits with 1 if a row is over its limit or slower than the baseline.
import { cpus, release, type } from "node:os";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { PROJECT_ROOT } from "../compile";
import { script } from "../release/script";
import { temporaryFolder } from "../temporary-folder";
import { buildCommit, buildEmptyProgram, install } from "./binaries";
import { narrowed, type Suite, type Workshop } from "./case";
import { desk } from "./desk";
import { footprint } from "./footprint";
import { growth } from "./growth";
import { lookups } from "./lookups";
import { reading } from "./reading";
import { MOST_SLOWDOWN } from "./samples";
import { starts } from "./starts";
import { figureRow, markdownTable, timeRows } from "./table";
import { testRun } from "./test-run";
import { timeSuite } from "./timing";

/** The latest release. */
const BASELINE = "958fac0";

const OPTIONS = {
  rows: { type: "string", default: "" },
  rounds: { type: "string", default: "40" },
  against: { type: "string" },
  cpu: { type: "boolean", default: false },
} as const;

const SUITES: Record<string, (workshop: Workshop) => Suite | Promise<Suite>> = {
  idle: lookups,
  desk: (workshop) => desk(workshop, 1),
  "big-desk": (workshop) => desk(workshop, 10),
  starts,
  "test-run": testRun,
  reading,
  growth,
  footprint,
};

await script(async () => {
  const { values, positionals: names } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const [rounds, pattern] = [Number(values.rounds), new RegExp(values.rows)];
  if (!(rounds >= 1)) throw new Error(`--rounds takes a number of 1 or more, not '${values.rounds}'`);
  const suites = (names.length > 0 ? names : Object.keys(SUITES)).map((name) => {
    if (!SUITES[name]) throw new Error(`no suite '${name}': choose from ${Object.keys(SUITES).join(", ")}`);
    return SUITES[name];
  });

  using folder = temporaryFolder();
  const scratch = folder.path;
  const baselineName = values.against ? basename(values.against) : BASELINE;
  const baseline = install(values.against ?? buildCommit(BASELINE, scratch), scratch);
  const binary = install(join(PROJECT_ROOT, "dist", "port-selector"), scratch);
  const emptyProgram = install(buildEmptyProgram(scratch), scratch);

  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, ${type()} ${release().replace(/-.*/, "")}`;
  console.log(`Measured on ${machine}, with Bun ${Bun.version}${values.cpu ? ", in processor time" : ""}.\n`);
  const faults: string[] = [];
  let hasMeasured = false;
  for (const setUp of suites) {
    using cleanUp = new DisposableStack();
    const suite = narrowed(await setUp({ binary, emptyProgram, scratch, cleanUp }), pattern);
    const rows = timeRows(await timeSuite(suite, { rounds, binary, baseline, cpu: values.cpu }), baselineName);
    for (const figure of suite.figures ?? []) rows.push(await figureRow(figure));
    if (rows.length === 0) continue;
    hasMeasured = true;
    console.log(`### ${suite.title}\n\n${suite.about}\n\n${markdownTable(rows)}\n`);
    faults.push(...rows.flatMap((row) => row.faults.map((fault) => `  ${suite.title}: ${fault}`)));
  }
  if (!hasMeasured) throw new Error(`no row matches '${values.rows}': docs/performance.md lists them`);
  if (faults.length > 0) throw new Error(["the benchmark's rules are broken:", ...faults].join("\n"));
  console.log(`No row is over its limit, or more than ${100 * MOST_SLOWDOWN}% slower than ${baselineName}.`);
});
