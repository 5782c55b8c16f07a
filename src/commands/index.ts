import type { Action, Command } from "../cli/command";
import type { Report } from "../output/report";
import { Context } from "./context";
import { get } from "./get";

type Handler<A extends Action> = (command: Command<A>, context: Context) => Report | Promise<Report>;

/** A plain lookup pays for no other command, since each is loaded when it is asked for. */
const HANDLERS: { [A in Action]: () => Promise<Handler<A>> } = {
  get: async () => get,
  peek: async () => (await import("./peek")).peek,
  run: async () => (await import("./run")).run,
  env: async () => (await import("./env")).env,
  "env-file": async () => (await import("./env-file")).envFile,
  check: async () => (await import("./check")).check,
  wait: async () => (await import("./wait")).wait,
  kill: async () => (await import("./kill")).kill,
  "kill-all": async () => (await import("./kill-all")).killAll,
  start: async () => (await import("./start")).start,
  restart: async () => (await import("./restart")).restart,
  with: async () => (await import("./with")).withServer,
  logs: async () => (await import("./logs")).logs,
  status: async () => (await import("./status")).status,
  init: async () => (await import("./init")).init,
  lock: async () => (await import("./lock")).lock,
  unlock: async () => (await import("./unlock")).unlock,
  list: async () => (await import("./list")).list,
  scan: async () => (await import("./scan")).scan,
  refresh: async () => (await import("./refresh")).refresh,
  prune: async () => (await import("./prune")).prune,
  forget: async () => (await import("./forget")).forget,
  "forget-all": async () => (await import("./forget-all")).forgetAll,
  names: async () => (await import("./names")).names,
};

export async function execute(command: Command): Promise<Report> {
  const handle = (await HANDLERS[command.action]()) as Handler<Action>;
  const report = await handle(command, new Context(command));
  const wantsJson = "json" in command && command.json;
  return wantsJson ? { ...report, text: (await import("../output/json")).renderJson(report) } : report;
}
