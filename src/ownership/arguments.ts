// The one reader of a process's arguments. What its findings mean is in programs.ts.

export interface Reading {
  /** Without its folder or ending. A script inside a package goes by that package's name. */
  program: string;
  path: string;
  args: string[];
}

export const SHELLS = "sh bash dash zsh ash ksh mksh fish csh tcsh nu";

const INTERPRETER = /^(?:node|nodejs|bun|python|ruby|perl|php)[\d.]*$/i;
const TAKES_VALUE =
  /^(?:-[rCXWI]|--(?:require|import|(?:experimental-)?loader|conditions|env-file(?:-if-exists)?|watch-path))$/;
const INLINE_CODE = /^(?:-e|-p|-c|--eval|--print)$/;

/** An option of a shell's that the next argument belongs to, as in `-euo pipefail`. */
const SHELL_TAKES_VALUE = /^(?:[-+][a-z]*o|[-+]O|--rcfile|--init-file)$/;

/** The program with its arguments, and then, if it is an interpreter, the script with its own. */
export function readArguments(all: readonly string[] = []): [Reading, ...Reading[]] {
  const [first = ""] = all;
  // A title, such as `npm run dev`, has replaced the arguments.
  const isTitle = all.length === 1 && !/^(?:[a-z]:)?[\\/]/i.test(first);
  const [path = "", ...args] = isTitle ? first.split(" ") : all;
  const program = programName(path);
  if (program === "env") return readArguments(args.slice(args.findIndex((arg) => !/^-|=/.test(arg))));
  if (!INTERPRETER.test(program)) return [{ program, path, args }];

  const at = firstOperand(args, /^-/, TAKES_VALUE);
  const script = INLINE_CODE.test(args[at - 1] ?? "") ? undefined : args[at];
  // What follows Node's script is that script's, as in `node jest --watch`. Bun has commands of its own there.
  const own = { program, path, args: script && !/^bun/i.test(program) ? args.slice(0, at) : args };
  return script ? [own, { program: scriptName(script), path: script, args: args.slice(at + 1) }] : [own];
}

/** What a Unix shell runs: a line, or else a file. Neither for a prompt, or for any other program. */
export function shellInputOf(all: readonly string[] | undefined): { line?: string; file?: string } {
  const [{ program, args }] = readArguments(all);
  if (!SHELLS.split(" ").includes(program)) return {};
  const at = firstOperand(args, /^[-+]/, SHELL_TAKES_VALUE);
  const isLine = args.slice(0, at).some((arg) => /^-[a-z]*c[a-z]*$|^--command$/.test(arg));
  // `ps` splits a line at every space.
  return isLine ? { line: args.slice(at).join(" ") } : { file: args[at] };
}

export function programName(path: string): string {
  return baseName(path).replace(/^-|:$|\.(?:exe|cmd|bat)$/gi, "");
}

function firstOperand(args: string[], option: RegExp, takesValue: RegExp): number {
  return args.findIndex((arg, index) => !option.test(arg) && !takesValue.test(args[index - 1] ?? ""));
}

/** A project's own `turbo.js` keeps its ending, and so is not taken for the tool. */
function scriptName(path: string): string {
  const [, inPackage] =
    /.*node_modules\/(?:\.bin\/+\.\.\/)?((?:@[^/]+\/)?[^/.][^/]*)\//.exec(path.replaceAll("\\", "/")) ?? [];
  return inPackage ?? baseName(path).replace(/^(yarn|pnpm)(?:-[\d.]+)?\.c?js$/, "$1");
}

function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}
