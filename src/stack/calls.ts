// Follows a line through scripts and wrappers, down to the programs that it runs and the arguments that they get.
import { attempt } from "../common/attempt";
import type { Source } from "../common/source";
import { parseShellLine, type Word } from "../shell/parse";
import { type Files, moveTo, pathIn } from "./files";
import type { Script } from "./packages";
import type { Run } from "./runners/branch";
import { type Inside, isAssignment, type Place, programOf, unwrap } from "./unwrap";

export interface Call {
  /** `vite`, also for `./node_modules/.bin/vite` and `npx vite@8`. */
  program: string;
  args: Word[];
  /** The `NAME=value` words that stand before it, here or in an outer script. */
  assignments: Word[];
  /** Where it runs. Unknown after a `cd` that we cannot follow. */
  folder: string | undefined;
  /** The script that names the program, unless the line itself does. */
  source: Source | undefined;
  /** It runs beside the rest of the line. */
  background: boolean;
  /** A wrapper such as `dotenv --` has given it variables. */
  hasLoader: boolean;
  /** The runner whose only task it is. */
  runner: string | undefined;
}

/** What a command inherits from those that lead to it. */
interface Scope extends Place, Pick<Call, "assignments" | "background" | "hasLoader" | "runner"> {
  /** Scripts may call each other without end. */
  budget: { steps: number };
}

export const MOST_STEPS = 200;
/** In characters. A longer script is not read. */
export const LONGEST_SCRIPT = 10_000;

/**
 * The calls of a line that runs in `folder`, in order. A runner is followed if it has only one task. Otherwise it
 * stays a call, as does the package manager of a script that cannot be read.
 */
export function callsOf(line: string, files: Files, folder = "."): Call[] {
  const inherited = { assignments: [], background: false, hasLoader: false, runner: undefined, underBun: false };
  return followLine(line, undefined, [], { files, folder, ...inherited, budget: { steps: MOST_STEPS } });
}

function followLine(line: string, source: Source | undefined, passed: Word[], outer: Scope): Call[] {
  if (outer.budget.steps-- <= 0) return [];
  const { commands, takesArguments } = parseShellLine(line, source);
  let { folder, assignments } = outer;
  return commands.flatMap((command) => {
    const scope = { ...outer, folder, assignments, background: outer.background || command.background };
    const [first, second] = command.words;
    if (first?.text === "cd") folder = moveTo(folder, second?.text);
    if (first?.text === "export") assignments = [...assignments, ...command.words.slice(1)];
    const words = takesArguments && command === commands.at(-1) ? [...command.words, ...passed] : command.words;
    return [...command.inner.flatMap((inner) => followLine(inner, source, [], scope)), ...followCommand(words, scope)];
  });
}

function followCommand(words: Word[], outer: Scope): Call[] {
  const start = words.findIndex((word) => !isAssignment(word));
  const [first, ...args] = start === -1 ? [] : words.slice(start);
  if (!first || outer.budget.steps-- <= 0) return [];
  const scope = { ...outer, assignments: [...outer.assignments, ...words.slice(0, start)] };
  const program = programOf(first.text);
  const { assignments, folder, background, hasLoader, runner } = scope;
  // A runner reports the faults of its own files better than we could.
  const inside = attempt(() => unwrap(program, args, scope));
  const calls = inside && followInside(inside, program, scope);
  return calls ?? [{ program, args, assignments, folder, background, hasLoader, runner, source: first.source }];
}

function followInside(inside: Inside, program: string, scope: Scope): Call[] | undefined {
  if ("words" in inside) {
    const { words, folder = scope.folder, loads = scope.hasLoader } = inside;
    return followCommand(words, { ...scope, folder, hasLoader: loads });
  }
  if ("line" in inside) return followLine(inside.line.text, inside.line.source, [], scope);
  if ("script" in inside)
    return followScript(inside.script, inside.passed, { ...scope, underBun: inside.manager === "bun" });
  // Foreman gives our PORT to the web process of Rails's Procfile.
  const script =
    program === "bin/dev" ? inside.branches.find(({ name }) => name === "web")?.script : onlyTaskOf(inside);
  return (
    script && followScript(script, inside.passed ?? [], { ...scope, runner: program, underBun: program === "bun" })
  );
}

/** The one script that runs on, once the builds before it are done. */
function onlyTaskOf({ branches, passed }: Run): Script | undefined {
  const builds = new Set(branches.flatMap(({ after = [] }) => after));
  const [only, ...others] = branches.filter((branch) => !builds.has(branch));
  return passed && others.length === 0 ? only?.script : undefined;
}

function followScript({ text, file, line }: Script, passed: Word[], scope: Scope): Call[] | undefined {
  if (text.length > LONGEST_SCRIPT) return undefined;
  return followLine(text, { file, line }, passed, { ...scope, folder: pathIn(file, "..") });
}
