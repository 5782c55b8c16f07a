import type { Command } from "../cli/command";
import { namesOrDefault } from "../config/names";
import type { Report } from "../output/report";
import type { Context } from "./shared/context";
import { portsByName } from "./shared/issuing";
import { issueAndLook } from "./shared/surveying";

export async function get(command: Command<"get">, context: Context): Promise<Report> {
  const names = namesOrDefault(context.workspace, command.names);
  const allocations = await issueAndLook(names, context);
  return { text: `${names.map(portsByName(allocations)).join("\n")}\n`, allocations };
}
