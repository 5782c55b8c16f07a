import type { Command } from "../cli/command";
import { namesOrDefault } from "../config/names";
import { portLines, type Report } from "../output/report";
import type { Context } from "./shared/context";
import { requireEntries } from "./shared/recorded";

export function peek(command: Command<"peek">, context: Context): Report {
  const { workspace } = context;
  const allocations = requireEntries(context.read(), workspace, namesOrDefault(workspace, command.names));
  return { text: portLines(allocations), allocations };
}
