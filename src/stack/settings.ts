// Which value each service goes by for each setting, of all that the dotenv files and the source give it.
import { posix } from "node:path";
import type { Source } from "../common/source";
import { kindOfFile } from "./comments";
import { isExample } from "./dotenv-files";
import { isInFolder } from "./files";
import { isSetting, type Setting } from "./mentions";
import type { StackService } from "./services";
import { isTestFile } from "./source-files";
import type { Stack } from "./stack";

export interface SettingValue extends Source {
  /** From a local dotenv file it may be a secret. */
  value: string;
  /** The ports in it. A dotenv file may also point the variable away from this machine. */
  mentions: Setting[];
}

/** By variable, and then by the service that reads it. Tests count as a reader with no service. */
export type Settings = Map<string, Map<StackService | undefined, SettingValue>>;

export function settingsOf(stack: Stack): Settings {
  const entries = Map.groupBy(stack.dotenvEntries, ({ variable }) => variable);
  const settings: Settings = new Map();
  for (const [variable, mentions] of Map.groupBy(stack.mentions.filter(isSetting), (each) => each.variable)) {
    const inDotenv = (entries.get(variable) ?? []).map(({ file, line, value }) => ({
      ...{ file, line, value },
      mentions: mentions.filter((each) => each.file === file && each.line === line),
    }));
    const inSource = Map.groupBy(
      mentions.filter(({ file }) => kindOfFile(file) !== "dotenv"),
      ({ file, line, value }) => `${file} ${line} ${value}`,
    )
      .values()
      .map((same) => ({ ...(same[0] as Setting), mentions: same }));
    // An example's `https://your-api.example.com` is there to be replaced.
    const values = [...inDotenv.filter(({ file, mentions }) => mentions.length > 0 || !isExample(file)), ...inSource];

    const chosen = new Map<StackService | undefined, SettingValue>();
    for (const value of values) {
      const readers = isTestFile(value.file) ? [] : stack.readersOf(value.file);
      for (const reader of readers.length > 0 ? readers : [undefined]) {
        const rival = chosen.get(reader);
        if (!rival || strengthOf(value, reader) > strengthOf(rival, reader)) chosen.set(reader, value);
      }
    }
    settings.set(variable, chosen);
  }
  return settings;
}

/** A dotenv file overrules the source. An example stands for the file that is to be made from it. */
function strengthOf({ file }: SettingValue, reader: StackService | undefined): number {
  if (kindOfFile(file) !== "dotenv") return 0;
  const isOwn = reader !== undefined && reader.home !== "." && isInFolder(posix.dirname(file), reader.home);
  return (isOwn ? 3 : 1) + (isExample(file) ? 0 : 1);
}
