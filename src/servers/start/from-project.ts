// The services of a start with no command: the project file's `run` and `needs`, and else the guess.

import { relative } from "node:path";
import { canonicalName } from "../../allocation/lookup";
import type { ServiceKind, Workspace } from "../../allocation/workspace";
import { attempt } from "../../common/attempt";
import { commandFor, excerpt, shellWord } from "../../common/escape";
import { Failure, type Hint, toCopy } from "../../common/failure";
import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { PROJECT_FILE } from "../../config/locations";
import { projectFailure, type RunSettings, runSettingsOf, warnOfStrayItems } from "../../config/run-settings";
import { kindOf, namesInProject } from "../../config/service-kinds";
import { foldersAboveInCheckout } from "../../directories/checkout";
import { distinctNames, type NameOptions, namesOrDefault, namesOrProject } from "../../directories/names";
import type { Guess } from "../../guess/guess";
import { titleOf } from "../../launches/launch";
import { platform } from "../../platform";
import type { Invocation } from "../../platform/types";
import { filesIn } from "../../stack/files";
import { inform } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { worktreeLabel } from "../../variables/worktree";
import { DEFAULT_START_TIMEOUT_MS } from "../launch-state";
import { inOrderOfNeeds } from "../needs";
import { readyPathsOf } from "../wait/ready-checks";
import { invocationsOf } from "./invocations";
import { type CommandSource, type PlanOptions, type Service, type StartPlan, selfStartFailure } from "./service";

/** A name's line, before any port is issued. */
interface Recipe {
  kind: ServiceKind;
  name: string;
  text: string;
  /** Of the project file. The guess has none. */
  line?: number;
  guess?: Guess;
  /** Needs that have a line of their own, and those that this line serves. */
  needs: string[];
  alsoServes: string[];
  timeout: number | undefined;
}

const TASK_TIMEOUT_MS = 10 * 60_000;

export function projectPlan(asked: NameOptions, options: PlanOptions): StartPlan {
  const { by, ready, strict, timeout, tests, here, workspace, storage } = options;
  warnOfStrayItems(workspace);
  const book = new Recipes(workspace);
  const names = book.namesFor(asked);
  const recipes = book.withNeeds(names);
  for (const recipe of recipes) refuseSelfStart(recipe, recipes, workspace);

  const servers = new Set(recipes.flatMap(({ kind, name }) => (kind === "server" ? name : [])));
  const first = names.find((name) => servers.has(name)) ?? workspace.defaultName;
  const commands = recipes.map(({ name, text }) => ({
    name: servers.has(name) ? name : undefined,
    argv: platform.shell(withWorktree(text, workspace)),
  }));
  const all = [...commands, ...(tests ? [{ name: first, argv: tests }] : [])];
  const invocations = invocationsOf(all, [...servers], here.logical, workspace, storage);

  const wiring = once(() => {
    const { GuessWiring } = require("./wire-guess") as typeof import("./wire-guess");
    return new GuessWiring(recipes[0]?.text ?? "", Number(invocations[0]?.variables.get("PORT")), workspace, storage);
  });
  const testsInvocation = invocations[recipes.length];
  // With no project file, the only recipe is the guess.
  if (testsInvocation && !workspace.project) wiring().correct(testsInvocation.variables);

  const services = recipes.map((recipe, index): Service => {
    const { kind, name, text, guess, needs, alsoServes } = recipe;
    const flag = name === first ? ready : undefined;
    const readyPaths = readyPathsOf([name, ...alsoServes], flag, workspace);
    if (guess?.ready) readyPaths.getOrInsert(name, { path: guess.ready, isGuess: true });
    const invocation = inProjectFolder(invocations[index] as Invocation, guess, workspace);
    const prepare = workspace.project ? undefined : () => wiring().beforeLaunch(invocation.variables);
    return {
      kind,
      names: [name],
      alsoServes,
      needs,
      neededBy: kind === "task" && !names.includes(name) ? book.neededBy(name) : [],
      title: titleOf(kind, name),
      command: text,
      argv: platform.shell(text),
      invocation,
      cwd: workspace.directory,
      timeout: timeout ?? recipe.timeout ?? (kind === "task" ? TASK_TIMEOUT_MS : DEFAULT_START_TIMEOUT_MS),
      readyPaths,
      askedFor: { by, fromProject: true, options: { ready: flag, strict, timeout } },
      source: {
        ...sourceOf(recipe, workspace),
        prepare,
        mayGiveUpEarly: guess && (timeout ?? recipe.timeout) === undefined,
      },
    };
  });
  return { services, names, tests: testsInvocation };
}

function sourceOf({ kind, name, text, line }: Recipe, workspace: Workspace): CommandSource {
  const afresh = (old: string): string => `${commandFor("--kill", old)} && ${commandFor("--start", name)}`;
  const moveTo = (section: string): Hint | undefined =>
    line
      ? [
          `if it is ${section === "tasks" ? "a step that finishes" : "not meant to listen"}, move it from ports to ${section} in ${PROJECT_FILE}:`,
          toCopy(`${section}:`),
          toCopy(`  ${name}: ${text.includes("\n") ? "..." : text}`),
        ]
      : undefined;
  return {
    label: name,
    announce: (line) => inform(kind === "task" ? "Running:" : "Starting:", line.replace(/\n.+/s, " ...")),
    // Many watchers end with their stdin, but a task, or a framework that would prompt, needs an empty one.
    stdin: () =>
      kind === "task" || recognisers().recognise(text, filesIn(workspace.directory))?.prompts ? "empty" : "open",
    failure: (cause, hint) => (line ? projectFailure(workspace, line, cause, hint) : new Failure(cause, hint)),
    toChange: (changed) => (line ? [`in ${PROJECT_FILE}, line ${line}, write:`, toCopy(`run: ${changed}`)] : undefined),
    // `--restart` alone would repeat a command that was typed.
    toReplace: (launches) =>
      launches.every(({ service }) => service?.fromProject) ? commandFor("--restart", name) : afresh(name),
    toStartAfresh: afresh,
    ifItExits: moveTo("tasks"),
    ifItNeverListens: moveTo("workers"),
  };
}

/** Reads a name's settings only when it is asked for, so that a mistake in another's fails nothing. */
class Recipes {
  readonly #settingsOf: (name: string) => RunSettings;
  readonly #guess: () => Guess | undefined;
  readonly #kindOf = (name: string): ServiceKind => kindOf(name, this.workspace.project);
  readonly #needsOf = (name: string): string[] => this.#settingsOf(name).needs.map((need) => need.name);

  constructor(private readonly workspace: Workspace) {
    this.#settingsOf = memoize((name: string) => runSettingsOf(name, workspace));
    this.#guess = once(() => guessIn(workspace.directory));
  }

  /** Those of `--name`, then with `--all` each server or worker that has something to run, and else the default one. */
  namesFor({ names, all }: NameOptions): string[] {
    const { workspace } = this;
    const given = names.length > 0 ? distinctNames(workspace, names) : [];
    const isLasting = (name: string): boolean => this.#kindOf(name) !== "task";
    const listed = all
      ? [...namesOrProject(workspace, []), ...namesInProject(workspace.project)].filter(isLasting)
      : [];
    // A name that another one needs, and that has no `run`, is that one's to serve.
    const isServed = (name: string): boolean =>
      listed.some((other) => this.#kindOf(other) === "server" && this.#needsOf(other).includes(name));
    const runnable = listed.filter(
      (name) => this.#settingsOf(name).run || (name === workspace.defaultName && !isServed(name) && this.#guess()),
    );
    return namesOrDefault(workspace, [...new Set([...given, ...runnable])]);
  }

  /** Each comes after those that it needs. */
  withNeeds(names: string[]): Recipe[] {
    const recipes = new Map<string, Recipe>();
    const needsOf = this.#needsOf;
    const sorted = inOrderOfNeeds(names, needsOf, (circle) => this.#refuseCircle(circle));
    // A task or a worker cannot open another name's port, so what it needs must have a line, if only the guess.
    const needsOfOthers = sorted.filter((name) => this.#kindOf(name) !== "server").flatMap(needsOf);
    const started = new Set([...names, ...needsOfOthers]);
    const hasRun = (name: string): boolean => this.#settingsOf(name).run !== undefined;

    for (const name of sorted.filter((each) => started.has(each) || hasRun(each))) {
      const [kind, { timeout }] = [this.#kindOf(name), this.#settingsOf(name)];
      const isServedHere = (each: string): boolean => kind === "server" && !hasRun(each);
      const reached = inOrderOfNeeds(needsOf(name), (each) => (isServedHere(each) ? needsOf(each) : []));
      const direct = reached.filter((each) => !isServedHere(each));
      const ofTasks = direct.flatMap((each) => (recipes.get(each)?.kind === "task" && recipes.get(each)?.needs) || []);
      const [needs, alsoServes] = [[...new Set([...direct, ...ofTasks])], reached.filter(isServedHere)];
      recipes.set(name, { kind, name, ...this.#lineOf(name), needs, alsoServes, timeout });
    }
    return [...recipes.values()];
  }

  /** The servers and workers of the whole file that need the task, themselves or through their tasks. */
  neededBy(task: string): string[] {
    const isTask = (name: string): boolean => this.#kindOf(name) === "task";
    const needers = (name: string): string[] => this.#needers().get(name) ?? [];
    return inOrderOfNeeds([task], (name) => (isTask(name) ? needers(name) : [])).filter((name) => !isTask(name));
  }

  readonly #needers = once(() => {
    const needers = new Map<string, string[]>();
    for (const name of namesInProject(this.workspace.project)) {
      for (const need of attempt(() => this.#needsOf(name)) ?? []) needers.getOrInsert(need, []).push(name);
    }
    return needers;
  });

  #lineOf(name: string): Pick<Recipe, "text" | "line" | "guess"> {
    const { run } = this.#settingsOf(name);
    if (run) return run;
    const guess = name === this.workspace.defaultName ? this.#guess() : undefined;
    if (guess) return { text: guess.line, guess };
    throw this.#nothingToRun(name);
  }

  #nothingToRun(name: string): Failure {
    const { workspace } = this;
    const isDefault = name === workspace.defaultName;
    const typed = toCopy(`${commandFor("--start", ...(isDefault ? [] : [name]))} -- COMMAND`);
    const line = workspace.project?.ports.get(name)?.line;
    if (line !== undefined) {
      const cause = `${excerpt(name)} has no run${isDefault ? ", and no dev script or known framework is here to guess from" : ""}`;
      const init = ["or see what we find in this repository:", toCopy("port-selector --init --dry-run")];
      const hint = ["give it one, such as run: npm run dev, or give the command:", typed, ...(isDefault ? init : [])];
      return projectFailure(workspace, line, cause, hint);
    }
    const { directory, project } = workspace;
    const above = isDefault && foldersAboveInCheckout(directory).find((folder) => attempt(() => guessIn(folder)));
    const upThere = above
      ? [
          `to start the one in ${tilde(above)}, run:`,
          toCopy(`port-selector --start -C ${shellWord(relative(directory, above))}`),
        ]
      : [];
    return new Failure(
      isDefault
        ? `nothing to start in ${tilde(directory)}: found no dev script and no known framework`
        : `nothing to start for ${excerpt(name)} in ${tilde(directory)}: ${project ? "it has no run in" : "there is no"} ${PROJECT_FILE}`,
      [
        ...upThere,
        `${above ? "or " : ""}give the command:`,
        typed,
        "or create a project file, and put it there:",
        toCopy("port-selector --init"),
      ],
    );
  }

  #refuseCircle(circle: string[]): never {
    const closing = this.#settingsOf(circle.at(-2) as string).needs.find(({ name }) => name === circle[0]);
    const cause = `needs go in a circle: ${circle.map(excerpt).join(" needs ")}`;
    throw projectFailure(this.workspace, closing?.line ?? 1, cause, "remove one of those needs");
  }
}

/**
 * Finds it in the line and its scripts, before anything starts. A call that hides deeper is refused when it is
 * made.
 */
function refuseSelfStart(recipe: Recipe, recipes: Recipe[], workspace: Workspace): void {
  // The scripts behind a line that does not name us are read only by the guess, which is loaded by now.
  if (!recipe.guess && !recipe.text.includes("port-selector")) return;
  const needsOf = (name: string): string[] => recipes.find((each) => each.name === name)?.needs ?? [];
  const startsItself = (args: string[]): boolean => {
    const names = args.flatMap((arg, at) => (args[at - 1] === "--name" ? arg : (/^--name=(.*)/.exec(arg)?.[1] ?? [])));
    const asked = names.length > 0 ? names.map((name) => canonicalName(workspace, name)) : [workspace.defaultName];
    const leadsHere = args.includes("--all") || inOrderOfNeeds(asked, needsOf).includes(recipe.name);
    return args.includes("--start") && !args.includes("--") && leadsHere;
  };
  if (recognisers().callsPortSelector(recipe.text, filesIn(workspace.directory)).some(startsItself)) {
    throw selfStartFailure(recipe.text, sourceOf(recipe, workspace));
  }
}

function recognisers(): typeof import("../../guess/recognise") {
  return require("../../guess/recognise");
}

function guessIn(directory: string): Guess | undefined {
  const { guessServer } = require("../../guess/guess") as typeof import("../../guess/guess");
  return guessServer(filesIn(directory));
}

function withWorktree(line: string, { directory }: Workspace): string {
  return line.includes("{worktree}") ? line.replace(/(?<!\$)\{worktree\}/g, worktreeLabel(directory)) : line;
}

function inProjectFolder(invocation: Invocation, guess: Guess | undefined, workspace: Workspace): Invocation {
  const variables = new Map(invocation.variables).set("PWD", workspace.shellSpelling ?? workspace.directory);
  for (const [variable, template] of Object.entries(guess?.variables ?? {})) {
    variables.set(variable, template.replaceAll("{port}", variables.get("PORT") ?? ""));
  }
  return { ...invocation, variables };
}
