// Splits a line at its runners and its `&`, into jobs that together do what it did.
import { shellWord } from "../common/escape";
import { Failure } from "../common/failure";
import { type Command, parseShellLine, type Word } from "../shell/parse";
import { LONGEST_SCRIPT, MOST_STEPS } from "./calls";
import { describeSource, type Files, moveTo, pathIn } from "./files";
import { withPackagePrograms } from "./package-programs";
import { lineToRun, packageManagerOf, type Script, usesYarn1 } from "./packages";
import { type Branch, type Run, scriptsIn } from "./runners/branch";
import { isAssignment, programOf, unwrap } from "./unwrap";

export interface Job {
  /** A line that runs by itself, in `folder`. */
  line: string;
  folder: string;
  /** What its script or its runner calls it. */
  name: string | undefined;
  /** The `NAME=value` words of the scripts that lead to it, as they were written. */
  variables: string[];
  /** The wrappers that gave it variables, such as `dotenv -e .env --`, outermost first. */
  loaders: { line: string; folder: string }[];
  /** The jobs that must have finished before it starts. */
  after: Job[];
  /** Its runner knows that it does not end by itself. */
  runsOn: boolean;
  /** The scripts that it was taken out of, outermost first. */
  scripts: Script[];
}

export interface Split {
  /** The outermost program that started several jobs, or `&`. */
  runner: string | undefined;
  jobs: Job[];
}

/** What a job inherits from the lines that lead to it. */
interface Scope extends Omit<Job, "line"> {
  files: Files;
  /** Whether a script's words are wanted in the job's line, even if it has nothing to split. */
  opens(script: Script): boolean;
  /** The line finds the packages' programs on PATH, as it does in a script or under npx. */
  hasPackagePrograms: boolean;
  progress: { steps: number; runner?: string };
}

/** Commands that `||` or `|` join count as one step. */
interface Step {
  text: string;
  first: Command;
  /** What follows it. */
  operator: string | undefined;
}

const MOST_JOB_STEPS = 10 * MOST_STEPS;
/** With these, a line is more than a list of steps. If we copied it, a placeholder would be filled, and broken text changed. */
const UNSPLITTABLE = /(?:^|[;&|\n]\s*)(?:if|for|while|until|case|\{)\s|<<|\$!|\{port|\{worktree|[\p{Cs}\ufffd]/u;
/** What only keeps a line's own processes together, or tidies up after them. */
const HOUSEKEEPING = /^(?:wait|trap|true|exit|fg|kill|set)\b(?!-)|compose\b.* (?:down|stop)\b/;

/** A line with nothing to split is one job. */
export function splitLine(line: string, files: Files, folder = ".", opens: Scope["opens"] = () => false): Split {
  const scope: Scope = {
    ...wholeLine(line, folder),
    files,
    opens,
    hasPackagePrograms: false,
    progress: { steps: 0 },
  };
  const jobs = jobsOf(line, scope);
  return { runner: scope.progress.runner, jobs };
}

export function wholeLine(line: string, folder: string): Job {
  return { line, folder, name: undefined, variables: [], loaders: [], after: [], runsOn: false, scripts: [] };
}

function jobsOf(line: string, scope: Scope): Job[] {
  return split(line, scope) ?? [jobFor(line, scope)];
}

function jobFor(line: string, scope: Scope): Job {
  const [cd, next] = parseShellLine(line).commands;
  const entered = cd?.words[0]?.text === "cd" && cd.operator === "&&" && moveTo(scope.folder, cd.words[1]?.text);
  if (entered && next) return jobFor(line.slice(next.start), { ...scope, folder: entered });
  const { files, opens, hasPackagePrograms, progress, ...inherited } = scope;
  return { ...inherited, line: hasPackagePrograms ? withPackagePrograms(line.trim(), files, scope.folder) : line };
}

/** Nothing if the line is best run as it is. */
function split(line: string, outer: Scope): Job[] | undefined {
  if (UNSPLITTABLE.test(line)) return undefined;
  const steps = stepsOf(line).filter(({ text }) => !HOUSEKEEPING.test(text));
  outer.progress.steps += steps.length;
  if (outer.progress.steps > MOST_JOB_STEPS)
    throw tooLong(outer.scripts[0], `leads to more than ${MOST_JOB_STEPS} steps`);

  const isParallel = steps.some(({ operator }) => operator === "&");
  if (isParallel) outer.progress.runner ??= "&";
  const jobs: Job[] = [];
  let scope = isParallel ? { ...outer, name: undefined } : outer;
  for (let at = 0, step = steps[0]; step; step = steps[++at]) {
    // In `a && b & c`, both a and b run beside c.
    const end = steps.findIndex(
      ({ operator }, index) => index >= at && (operator !== "&&" || index === steps.length - 1),
    );
    const [program, ...args] = step.first.words;
    if (steps[end]?.operator === "&" || (isParallel && end === steps.length - 1)) {
      const chain = steps.slice(at, end + 1).map(({ text }) => text);
      jobs.push(...jobsOf(chain.join(" && "), scope));
      at = end;
    } else if (at === steps.length - 1) {
      const inner = splitCommand(step.first, line, scope);
      return inner && [...jobs, ...inner];
    } else if (program?.text === "cd") {
      const folder = moveTo(scope.folder, args[0]?.text);
      if (folder === undefined) return undefined;
      scope = { ...scope, folder };
    } else if (program?.text === "export" || (program && step.first.words.every(isAssignment))) {
      scope = withVariables(scope, step.first.words.filter(isAssignment), line);
    } else if (program?.text === "source" || program?.text === ".") {
      scope = { ...scope, loaders: [...scope.loaders, { line: `${step.text} &&`, folder: scope.folder }] };
    } else {
      const task = jobFor(step.text, { ...scope, name: undefined, runsOn: false });
      jobs.push(task);
      scope = { ...scope, after: [task] };
    }
  }
  return isParallel ? jobs : undefined;
}

function stepsOf(line: string): Step[] {
  const steps: Step[] = [];
  for (const command of parseShellLine(line).commands) {
    const last = steps.at(-1);
    const first = last?.operator?.startsWith("|") ? steps.pop()?.first : undefined;
    const { end, operator } = command;
    steps.push({ first: first ?? command, text: line.slice((first ?? command).start, end), operator });
  }
  return steps;
}

function withVariables(scope: Scope, assignments: Word[], line: string): Scope {
  return { ...scope, variables: [...scope.variables, ...assignments.map(({ start, end }) => line.slice(start, end))] };
}

function splitCommand(
  { words, inner }: Pick<Command, "words" | "inner">,
  line: string,
  outer: Scope,
): Job[] | undefined {
  if (words.length === 0 && inner[0]) return jobsOf(inner[0], outer);
  const start = words.findIndex((word) => !isAssignment(word));
  const [first, ...args] = start === -1 ? [] : words.slice(start);
  if (!first) return undefined;
  const scope = withVariables(outer, words.slice(0, start), line);
  const { files, folder } = scope;
  const program = programOf(first.text);
  const inside = unwrap(program, args, { files, folder, underBun: false });
  if (!inside) return undefined;
  if ("line" in inside) return split(inside.line.text, scope);
  if ("script" in inside) return splitScript(inside.script, inside.passed, scope);
  if ("branches" in inside) return splitRun(inside, program, scope);

  const loader = inside.loads ? [jobFor(line.slice(first.start, inside.words[0]?.start), scope)] : [];
  const within = { ...scope, folder: inside.folder ?? folder, loaders: [...scope.loaders, ...loader] };
  within.hasPackagePrograms ||= /^(?:npx|bunx|bun|pnpm|yarn)$/.test(program);
  return splitCommand({ words: inside.words, inner: [] }, line, within);
}

function splitScript(script: Script, passed: Word[], outer: Scope): Job[] | undefined {
  const { files, scripts } = outer;
  if (scripts.some(({ file, name }) => file === script.file && name === script.name)) return undefined;
  if (script.text.length > LONGEST_SCRIPT) throw tooLong(script, `is longer than ${LONGEST_SCRIPT} characters`);

  const folder = pathIn(script.file, "..");
  const entered = {
    ...outer,
    folder,
    name: outer.name ?? script.name,
    scripts: [...scripts, script],
    hasPackagePrograms: true,
  };
  const pre = preScriptOf(script, files, folder);
  const first = pre ? [jobFor(lineToRun(pre, files), { ...entered, name: pre.name, runsOn: false })] : [];
  const scope = pre ? { ...entered, after: first } : entered;
  const line = withArguments(script.text, passed);
  const jobs =
    split(line, scope) ?? (scope.opens(script) && !UNSPLITTABLE.test(line) ? [jobFor(line, scope)] : undefined);
  return jobs && [...first, ...jobs];
}

/** Yarn's later versions run none. */
function preScriptOf({ name }: Script, files: Files, folder: string): Script | undefined {
  if (packageManagerOf(files, folder) === "yarn" && !usesYarn1(files, folder)) return undefined;
  return scriptsIn(files, folder).find((script) => script.name === `pre${name}`);
}

function splitRun({ branches, passed = [] }: Run, runner: string, scope: Scope): Job[] {
  scope.progress.runner ??= runner;
  const jobsByBranch = new Map<Branch, Job[]>();
  const awaited = new Set(branches.flatMap(({ after = [] }) => after));
  for (const branch of branches) {
    const { folder, name, runsOn = false } = branch;
    const before = branch.after?.flatMap((each) => jobsByBranch.get(each) ?? []) ?? [];
    const inner = { ...scope, folder, name, runsOn, after: before.length > 0 ? before : scope.after };
    const dashes = passed.length > 0 && branch.line.startsWith("npm ") ? " --" : "";
    const line = withArguments(branch.line + dashes, awaited.has(branch) ? [] : passed);
    jobsByBranch.set(branch, awaited.has(branch) || branch.isWhole ? [jobFor(line, inner)] : jobsOf(line, inner));
  }
  return [...jobsByBranch.values()].flat();
}

function withArguments(line: string, passed: Word[]): string {
  const written = passed.map(({ text }) => (/^[^"\\]*\$[^"\\]*$/.test(text) ? `"${text}"` : shellWord(text)));
  return [line, ...written].join(" ");
}

function tooLong(script: Script | undefined, problem: string): Failure {
  const subject = script ? `${describeSource(script)}: the script '${script.name}'` : "the command";
  return new Failure(`${subject} ${problem}, which is more than we read`, "write the project file by hand");
}
