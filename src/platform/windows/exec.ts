import { EXIT, Failure, reasonOf } from "../../common/failure";
import { commandNotFound } from "../shared";
import type { Invocation } from "../types";

const CMD_SPECIAL = /[()[\]%!^"`<>&|;, *?]/g;

export function locate(name: string): string {
  const program = Bun.which(name);
  if (!program) throw commandNotFound(name);
  return program;
}

/** Windows cannot replace a process, so we stay as its parent and pass its exit code on. */
export async function run({ program, argv: [, ...args], variables }: Invocation): Promise<number> {
  const isBatch = /\.(?:cmd|bat)$/i.test(program);
  const shell = process.env.ComSpec ?? "cmd.exe";
  // The console sends Ctrl-C to the command too, and it is the command's to act on.
  process.on("SIGINT", () => {});
  // Names ignore case here, so an inherited `Port` would compete with our `PORT`.
  const ours = [...variables.keys()].map((name) => name.toUpperCase());
  const inherited = Object.entries(process.env).filter(([name]) => !ours.includes(name.toUpperCase()));
  try {
    const command = isBatch ? [shell, "/d", "/s", "/c", batchCommandLine(program, args)] : [program, ...args];
    return await Bun.spawn(command, {
      env: Object.fromEntries([...inherited, ...variables]),
      stdio: ["inherit", "inherit", "inherit"],
      windowsVerbatimArguments: isBatch,
    }).exited;
  } catch (error) {
    throw new Failure(`cannot run ${program}: ${reasonOf(error)}`, undefined, EXIT.notExecutable);
  }
}

/** `npm` and its like are batch files, which only cmd.exe runs. */
export function batchCommandLine(program: string, args: string[]): string {
  return `"${[escapeForCmd(program), ...args.map(batchArgument)].join(" ")}"`;
}

/** cmd.exe reads an argument twice: on its command line, and again where the file passes `%*` on. */
function batchArgument(arg: string): string {
  if (/^[\w./\\:=@+-]+$/.test(arg)) return arg;
  if (/[\r\n]/.test(arg)) throw new Error("a batch file cannot take an argument with a line break");
  const quoted = `"${arg.replace(/(\\*)("|$)/g, (_, slashes, end) => `${slashes}${slashes}${end && '\\"'}`)}"`;
  return escapeForCmd(escapeForCmd(quoted));
}

function escapeForCmd(text: string): string {
  return text.replace(CMD_SPECIAL, "^$&");
}
