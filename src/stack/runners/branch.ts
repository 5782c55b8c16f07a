// What every runner has in common: it starts branches, and it has options.
import { attempt } from "../../common/attempt";
import type { Word } from "../../shell/parse";
import type { Files } from "../files";
import { denoTasks, lineToRun, packageScripts, type Script } from "../packages";

/** One of the things that a runner starts. */
export interface Branch {
  /** Runs it without the runner's other branches. */
  line: string;
  folder: string;
  /** What the runner calls it. */
  name?: string;
  /** The script that gets the arguments which the runner passes on. */
  script?: Script;
  /** The branches that must have finished before it starts. */
  after?: Branch[];
  /** The runner knows that it does not end by itself. */
  runsOn?: boolean;
  /** Its line calls the runner again, for this branch alone. */
  isWhole?: true;
}

export interface Run {
  branches: Branch[];
  /** What the runner hands to each branch's script. Nothing if it cannot pass arguments on. */
  passed?: Word[];
}

/** Gives nothing for arguments that start no branches, or that we cannot follow. */
export type Runner = (args: Word[], files: Files, folder: string) => Run | undefined;

export function scriptBranch(script: Script, files: Files, folder: string): Branch {
  return { line: lineToRun(script, files), folder, script, name: script.name };
}

/** A package with a broken manifest has no scripts here. Whoever lists the packages reports it. */
export function scriptsIn(files: Files, folder: string): Script[] {
  const read = (scripts: typeof packageScripts): Script[] => attempt(() => [...scripts(files, folder).values()]) ?? [];
  return [...read(packageScripts), ...read(denoTasks)].filter(({ name }) => !name.startsWith("-"));
}

/** That script of each of the folders that have one. */
export function scriptBranches(name: string, folders: { folder: string }[], files: Files): Branch[] {
  return folders.flatMap(({ folder }) => {
    const script = scriptsIn(files, folder).find((each) => each.name === name);
    return script ? scriptBranch(script, files, folder) : [];
  });
}

export interface Options {
  has(...names: string[]): boolean;
  valuesOf(...names: string[]): string[];
  operands: Word[];
  /** What follows `--`, or the operand at which the reading ended. */
  rest: Word[];
}

/** `valued` are the options that take the next word. `isLast` ends the reading at an operand, such as a script's name. */
export function readOptions(args: Word[], valued: string, isLast?: (operands: string[]) => boolean): Options {
  const takesValue = valued.split(/\s+/);
  const options: [name: string, value: string][] = [];
  const operands: Word[] = [];
  const rest = [...args];
  for (let word = rest.shift(); word && word.text !== "--"; word = rest.shift()) {
    const [, name, value] = /^(-[^=]+)(?:=(.*))?$/s.exec(word.text) ?? [];
    if (name) options.push([name, value ?? (takesValue.includes(name) ? rest.shift()?.text : undefined) ?? ""]);
    else if (operands.push(word) && isLast?.(operands.map(({ text }) => text))) break;
  }
  const valuesOf = (...names: string[]): string[] =>
    options.flatMap(([name, value]) => (names.includes(name) ? value : []));
  return { has: (...names) => valuesOf(...names).length > 0, valuesOf, operands, rest };
}
