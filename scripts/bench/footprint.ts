import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { once } from "../../src/common/once";
import type { Figure, Suite, Workshop } from "./case";
import { mustRun, newHome } from "./home";
import { MEGABYTE } from "./table";

const IDLE_MS = { settling: 5000, measured: 10_000 };

/** Prints as many bytes as the path says, and then answers with its parent's ID. */
const SERVER = `Bun.serve({
  hostname: "127.0.0.1",
  idleTimeout: 0,
  async fetch({ url }) {
    const line = "yes 'GET /index.html 200, as a development server would log it' | head -c " + url.split("/").at(-1);
    await Bun.spawn(["/bin/sh", "-c", line], { stdout: "inherit", env: { PATH: "/usr/bin:/bin" } }).exited;
    return new Response(String(process.ppid));
  },
})`;

interface KeeperCost {
  idleMegabytes: number;
  idlePercent: number;
  peakMegabytes: number;
  growthMegabytes: number;
}

export function footprint(workshop: Workshop): Suite {
  const size = {
    label: "the binary",
    unit: " MB",
    limit: 65,
    measure: () => Bun.file(workshop.binary).size / MEGABYTE,
  };
  const cost = once(() => keeperCost(workshop));
  const figure = (label: string, key: keyof KeeperCost, unit: string, limit?: number): Figure => ({
    label,
    unit,
    limit,
    measure: async () => (await cost())[key],
  });
  const ofKeeper = [
    figure("an idle keeper: private memory", "idleMegabytes", " MB", 12),
    figure("an idle keeper: share of a core", "idlePercent", "%", 0.2),
    figure("logging 100 MB: peak private memory", "peakMegabytes", " MB"),
    figure("logging a gigabyte more: growth of that peak", "growthMegabytes", " MB", 1),
  ];
  const hasProc = process.platform === "linux";
  if (!hasProc) console.error("left out, for want of Linux's /proc: the keeper");
  return {
    title: "Size and memory",
    about:
      "Each running service has one keeper. Private memory leaves out the binary's pages, which all keepers share.",
    cases: [],
    figures: [size, ...(hasProc ? ofKeeper : [])],
  };
}

/** What a server's keeper costs while the server is silent, and while it prints. */
async function keeperCost({ binary, scratch, cleanUp }: Workshop): Promise<KeeperCost> {
  const { home } = newHome(scratch);
  const env = { HOME: home };
  const port = mustRun([binary, "--start", "--", process.execPath, "-e", SERVER], home, env);
  cleanUp.defer(() => void mustRun([binary, "--kill"], home, env));
  const print = async (bytes: number): Promise<string> => (await fetch(`http://127.0.0.1:${port}/${bytes}`)).text();
  const keeper = await print(0);
  if (realpathSync(`/proc/${keeper}/exe`) !== realpathSync(binary)) throw new Error("the server's parent is no keeper");

  await Bun.sleep(IDLE_MS.settling);
  const before = processorMilliseconds(keeper);
  await Bun.sleep(IDLE_MS.measured);
  const idlePercent = (100 * (processorMilliseconds(keeper) - before)) / IDLE_MS.measured;
  const idleMegabytes = privateMegabytes(keeper);

  const early = await peakDuring(keeper, print(100 * MEGABYTE));
  const late = await peakDuring(keeper, print(1000 * MEGABYTE));
  return { idleMegabytes, idlePercent, peakMegabytes: early, growthMegabytes: late - early };
}

async function peakDuring(pid: string, work: Promise<unknown>): Promise<number> {
  let peak = 0;
  const sampling = setInterval(() => {
    peak = Math.max(peak, privateMegabytes(pid));
  }, 20);
  await work.finally(() => clearInterval(sampling));
  return Math.max(peak, privateMegabytes(pid));
}

function privateMegabytes(pid: string): number {
  return (Number(/^RssAnon:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / MEGABYTE;
}

/** From the scheduler, since the clock ticks of `stat` are too coarse for so little. */
function processorMilliseconds(pid: string): number {
  const nanoseconds = (thread: string): number =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1e6;
}
