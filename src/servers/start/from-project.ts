// The servers of a start with no command: the project file's `run` and `needs`, and else the guess.

import { relative } from "node:path";
import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { attempt } from "../../common/attempt";
import { commandFor, excerpt, shellWord } from "../../common/escape";
import { Failure } from "../../common/failure";
import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { PROJECT_FILE } from "../../config/locations";
import { projectFailure, type RunSettings, runSettingsOf } from "../../config/run-settings";
import { foldersAboveInCheckout } from "../../directories/checkout";
import { distinctNames, type NameOptions, namesOrDefault, namesOrProject } from "../../directories/names";
import type { Guess } from "../../guess/guess";
import { platform } from "../../platform";
import type { Invocation } from "../../platform/types";
import { filesIn } from "../../stack/files";
import { tilde } from "../../system/home";
import { worktreeLabel } from "../../variables/worktree";
import { DEFAULT_START_TIMEOUT_MS } from "../launch-state";
import { readyPathsOf } from "../wait/ready-checks";
import { invocationsOf } from "./invocations";
import { type PlanOptions, type StartPlan, type StartRequest, selfStartFailure } from "./request";

/** A name's line, before any port is issued. */
interface Recipe {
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

export function projectPlan(asked: NameOptions, options: PlanOptions): StartPlan {
  const { by, ready, strict, timeout, tests, here, workspace, storage } = options;
  const book = new Recipes(workspace);
  const names = book.namesFor(asked);
  const recipes = book.withNeeds(names);
  for (const recipe of recipes) refuseSelfStart(recipe, recipes, workspace);

  const commands = recipes.map(({ name, text }) => ({ name, argv: platform.shell(withWorktree(text, workspace)) }));
  const all = [...commands, ...(tests ? [{ name: names[0] as string, argv: tests }] : [])];
  const invocations = invocationsOf(
    all,
    recipes.map(({ name }) => name),
    here.logical,
    workspace,
    storage,
  );

  const requests = recipes.map((recipe, index): StartRequest => {
    const { name, text, line, guess, needs, alsoServes } = recipe;
    const flag = name === names[0] ? ready : undefined;
    const readyPaths = readyPathsOf([name, ...alsoServes], flag, workspace);
    if (guess?.ready) readyPaths.getOrInsert(name, guess.ready);
    return {
      names: [name],
      alsoServes,
      needs,
      by,
      fromProject: true,
      line,
      argv: platform.shell(text),
      invocation: inProjectFolder(invocations[index] as Invocation, guess, workspace),
      cwd: workspace.directory,
      options: { ready: flag, strict, timeout },
      timeout: timeout ?? recipe.timeout ?? DEFAULT_START_TIMEOUT_MS,
      readyPaths,
    };
  });
  return { requests, names, tests: invocations[recipes.length] };
}

/** Reads a name's settings only when it is asked for, so that a mistake in another's fails nothing. */
class Recipes {
  readonly #settingsOf: (name: string) => RunSettings;
  readonly #guess: () => Guess | undefined;

  constructor(private readonly workspace: Workspace) {
    this.#settingsOf = memoize((name: string) => runSettingsOf(name, workspace));
    this.#guess = once(() => guessIn(workspace.directory));
  }

  /** Those of `--name`, then with `--all` each that has something to run, and else the default one. */
  namesFor({ names, all }: NameOptions): string[] {
    const { workspace } = this;
    const given = names.length > 0 ? distinctNames(workspace, names) : [];
    const listed = all ? namesOrProject(workspace, []) : [];
    // A name that another one needs, and that has no `run`, is that one's to serve.
    const isServed = (name: string): boolean =>
      listed.some((other) => this.#settingsOf(other).needs.some((need) => need.name === name));
    const runnable = listed.filter(
      (name) => this.#settingsOf(name).run || (name === workspace.defaultName && !isServed(name) && this.#guess()),
    );
    return namesOrDefault(workspace, [...new Set([...given, ...runnable])]);
  }

  /** Each comes after those that it needs. */
  withNeeds(names: string[]): Recipe[] {
    const recipes = new Map<string, Recipe>();
    const visit = (name: string, way: string[]): void => {
      if (recipes.has(name)) return;
      const [needs, alsoServes] = [new Set<string>(), new Set<string>()];
      const gather = (from: string, wayHere: string[]): void => {
        for (const need of this.#settingsOf(from).needs) {
          if (wayHere.includes(need.name)) throw this.#circle([...wayHere, need.name], need.line);
          const hasLine = this.#settingsOf(need.name).run !== undefined;
          (hasLine ? needs : alsoServes).add(need.name);
          (hasLine ? visit : gather)(need.name, [...wayHere, need.name]);
        }
      };
      const line = this.#lineOf(name);
      gather(name, way);
      recipes.set(name, {
        name,
        ...line,
        needs: [...needs],
        alsoServes: [...alsoServes],
        timeout: this.#settingsOf(name).timeout,
      });
    };
    for (const name of names) visit(name, [name]);
    return [...recipes.values()];
  }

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
    const typed = `${commandFor("--start", ...(isDefault ? [] : [name]))} -- COMMAND`;
    const line = workspace.project?.ports.get(name)?.line;
    if (line !== undefined) {
      const cause = `${excerpt(name)} has no run${isDefault ? ", and no dev script or known framework is here to guess from" : ""}`;
      const init = isDefault ? "; port-selector --init --dry-run shows what it finds in a workspace" : "";
      return projectFailure(
        workspace,
        line,
        cause,
        `give it one, such as run: npm run dev, or give the command: ${typed}${init}`,
      );
    }
    const where = tilde(workspace.directory);
    const above =
      isDefault && foldersAboveInCheckout(workspace.directory).find((folder) => attempt(() => guessIn(folder)));
    const upThere = above
      ? `start the one in ${tilde(above)} with: port-selector --start -C ${shellWord(relative(workspace.directory, above))}; or `
      : "";
    return new Failure(
      isDefault
        ? `nothing to start in ${where}: found no dev script and no known framework`
        : `nothing to start for ${excerpt(name)} in ${where}: it has no run in ${PROJECT_FILE}`,
      `${upThere}give the command: ${typed}, or write it down in the file that port-selector --init makes`,
    );
  }

  #circle(way: string[], line: number): Failure {
    const circle = way.slice(way.indexOf(way.at(-1) as string)).map(excerpt);
    return projectFailure(
      this.workspace,
      line,
      `needs go in a circle: ${circle.join(" needs ")}`,
      "remove one of those needs",
    );
  }
}

/**
 * Finds it in the line and its scripts, before anything starts. A call that hides deeper is refused when it is
 * made.
 */
function refuseSelfStart(recipe: Recipe, recipes: Recipe[], workspace: Workspace): void {
  // The scripts behind a line that does not name us are read only by the guess, which is loaded by now.
  if (!recipe.guess && !recipe.text.includes("port-selector")) return;
  const { callsPortSelector } = require("../../guess/recognise") as typeof import("../../guess/recognise");
  const leadsHere = (name: string): boolean =>
    name === recipe.name || (recipes.find((each) => each.name === name)?.needs.some(leadsHere) ?? false);
  const startsItself = (args: string[]): boolean => {
    const names = args.flatMap((arg, at) => (args[at - 1] === "--name" ? arg : (/^--name=(.*)/.exec(arg)?.[1] ?? [])));
    const asked = names.length > 0 ? names.map((name) => canonicalName(workspace, name)) : [workspace.defaultName];
    return args.includes("--start") && !args.includes("--") && (args.includes("--all") || asked.some(leadsHere));
  };
  if (callsPortSelector(recipe.text, filesIn(workspace.directory)).some(startsItself)) {
    throw selfStartFailure(recipe.text, recipe.line, workspace);
  }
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
