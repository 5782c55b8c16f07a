// Whether anything that a line has started could still take our port. In doubt, it could.
import { roleOf } from "../ownership/programs";
import type { StackService, Started } from "../stack/services";
import type { LogSigns } from "./log-signs";
import { isOnOldPort } from "./started";

/** `listening` are the ports that the line's processes have opened, none of them ours. */
export function hasNoProspect({ runner, services }: Started, signs: LogSigns, listening: number[]): boolean {
  const finished = new Set(services.flatMap(({ after }) => after));
  const running = services.filter((service) => !finished.has(service));
  const [only] = running;
  if (only && running.length === 1 && isStuck(only, signs, listening)) return true;

  const isElsewhere = (service: StackService): boolean => listening.some((port) => isOnOldPort(service, port));
  const isRefused = (service: StackService): boolean =>
    service.oldPort?.isFixed === true && signs.inUse.some(({ port }) => port === service.oldPort?.port);
  const hasFailed = running.some((service) => (runner && service.server && isElsewhere(service)) || isRefused(service));
  // A build that ends may restart a crashed app, and with new code.
  const isHarmless = (service: StackService): boolean =>
    !signs.crash && !service.program && (service.kind === "task" || (service.kind === "worker" && watches(service)));
  return hasFailed && running.every((each) => isElsewhere(each) || isRefused(each) || isHarmless(each));
}

/** A shell script, or a program that we cannot read, may start anything next. */
function isStuck(service: StackService, { crash, inUse }: LogSigns, listening: number[]): boolean {
  const { program, portVariable, oldPort, calls } = service;
  if (!program || calls.some(({ background }) => background)) return false;
  // Under a watcher that reports crashes, one that it has not reported was of some child's.
  const reportsCrashes = calls.some((call) => call.program === "nodemon" || call.program === "node");
  if (crash && watches(service) && (crash.isReportedByWatcher || !reportsCrashes)) return true;
  const isOnFixedPort = oldPort?.isFixed && program.listens?.isOnly && listening.includes(oldPort.port);
  if (isOnFixedPort && !Iterator.from(program.sources()).some(({ text }) => text.includes("PORT"))) return true;
  // One that obeys PORT has only been refused a second port, and may be slow to open the first.
  const obeys = portVariable !== undefined && !oldPort?.isFixed;
  return !obeys && inUse.some(({ port }) => port === undefined || port === oldPort?.port);
}

function watches({ calls }: StackService): boolean {
  const words = calls.slice(-1).flatMap(({ program, args }) => [program, ...args.map(({ text }) => text)]);
  return roleOf(words) === "supervisor" || words.some((word) => /^(?:-w|--watch|--hot)$/.test(word));
}
