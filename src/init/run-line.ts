// A service's `run`: its line with our ports, in its folder, with its variables and under its loaders.
import { posix } from "node:path";
import { singleQuoted } from "../common/escape";
import { parseShellLine } from "../shell/parse";
import type { Files } from "../stack/files";
import { addFlags, frameworkCallOf } from "../stack/framework-call";
import { folderWord } from "../stack/line-words";
import { PORT_IN_LINE } from "../stack/port-words";
import type { StackService } from "../stack/services";
import type { Names } from "./names";
import { loadsOverOurs, takesVarFlags, textOf, type Wiring } from "./wiring";

const WINDOWS = process.platform === "win32";

export function runLineOf(service: StackService, names: Names, wiring: Wiring, files: Files): string {
  const withPlaceholders = (text: string): string =>
    text.replace(PORT_IN_LINE, (digits: string, listens: string | undefined) => {
      const port = Number(digits);
      const isOwn = listens !== undefined && port === service.oldPort?.port && service.kind !== "worker";
      const [server, ...others] = isOwn
        ? [service]
        : wiring.serversOn({ port, variable: undefined, file: `${service.home}/package.json` });
      return server && others.length === 0 ? names.placeholder(server, service) : digits;
    });

  const inLine = [...(wiring.inLines.get(service) ?? [])].map(
    ([variable, wired]) => [variable, textOf(wired, names, service)] as const,
  );
  const asFlags = takesVarFlags(service)
    ? inLine.map(([variable, value]) => ` --var ${valueWord(`${variable}:${value}`)}`).join("")
    : "";
  const settings = [
    ...(loadsOverOurs(service) && service.kind === "server" ? [[service.portVariable ?? "PORT", "{port}"]] : []),
    ...Object.entries(service.server?.framework.variables ?? {}),
    ...(asFlags ? [] : inLine),
  ].map(([variable, value = ""]) => `${variable}=${valueWord(value)}`);
  const inherited = service.variables.map(withPlaceholders).filter((word) => word !== "PORT={port}");
  const own = withFlags(withPlaceholders(service.line), asFlags, service, files).replace(/^PORT=\{port\} /, "");

  let { folder } = service;
  let line = withVariables(service.loaders.length > 0 ? settings : [], own);
  for (const loader of service.loaders.toReversed()) {
    line = under(loader.line, entering(folder, line, loader.folder));
    folder = loader.folder;
  }
  const variables = service.loaders.length > 0 ? inherited : [...inherited, ...settings];
  // `$PWD` in a root's script means the root.
  return variables.some((word) => word.includes("$"))
    ? withVariables(variables, entering(folder, line))
    : entering(folder, withVariables(variables, line));
}

/** Our flags go after the framework's own command, which need not be the line's last. */
function withFlags(line: string, more: string, { server, folder }: StackService, files: Files): string {
  if (!server) return line;
  for (const { words } of parseShellLine(line).commands.toReversed()) {
    const head = line.slice(0, words.at(-1)?.end);
    const call = frameworkCallOf(head, files, folder);
    const flagged = call && addFlags(head, call, files, folder);
    if (flagged) return flagged + more + line.slice(head.length);
  }
  return line;
}

function entering(folder: string, line: string, from = "."): string {
  return folder === from ? line : `cd ${folderWord(posix.relative(`/${from}`, `/${folder}`))} && ${line}`;
}

function isOneCommand(line: string): boolean {
  return parseShellLine(line).commands.length === 1 && !/^\(|\$/.test(line);
}

function withVariables(assignments: string[], line: string): string {
  if (assignments.length === 0) return line;
  if (WINDOWS)
    return `${assignments.map((word) => `set "${word.replace(/=(["'])(.*)\1$/, "=$2")}" && `).join("")}${line}`;
  return isOneCommand(line) ? `${assignments.join(" ")} ${line}` : `export ${assignments.join(" ")} && ${line}`;
}

/** A loader takes one program and its arguments. One that the shell itself runs ends in `&&`. */
function under(loader: string, line: string): string {
  if (loader.endsWith("&&") || (isOneCommand(line) && !/^\w+=/.test(line))) return `${loader} ${line}`;
  return WINDOWS ? `${loader} cmd /c "${line}"` : `${loader} sh -c ${singleQuoted(line)}`;
}

/** The only braces in it are our placeholders. */
function valueWord(value: string): string {
  return WINDOWS || /^(?:[\w@%+=:,./-]|\{port(?::[\w-]+)?\})+$/.test(value) ? value : singleQuoted(value);
}
