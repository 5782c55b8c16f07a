// The runners that start one package's scripts, or lines of their own, side by side.
import { type Files, pathIn } from "../files";
import { readProcfile } from "../procfile";
import { type Branch, type Run, type Runner, readOptions, scriptBranch, scriptsIn } from "./branch";

const CONCURRENTLY_OPTIONS = `-n --names --name-separator -c --prefix-colors -p --prefix -l --prefix-length -t
  --timestamp-format -s --success -m --max-processes --hide --restart-tries --restart-after --default-input-target
  --kill-signal --ks --kill-timeout --teardown`;

export const concurrently: Runner = (args, files, folder) => {
  // In `-kc red`, the value is the last letter's.
  const spelledOut = args.map((word) => ({ ...word, text: word.text.replace(/^-[krgi]+(?=[a-z]$)/, "-") }));
  const { operands, valuesOf } = readOptions(spelledOut, CONCURRENTLY_OPTIONS);
  const names = valuesOf("-n", "--names")[0]?.split(valuesOf("--name-separator")[0] ?? ",") ?? [];
  const branches = operands.flatMap(({ text }, index): Branch[] => {
    const [, manager, pattern = "", more = ""] = /^(npm|pnpm|yarn|bun|node|deno):(\S+)(.*)$/s.exec(text) ?? [];
    const [, runs = manager, name = pattern, rest = more] =
      /^(npm|pnpm|yarn|bun) run (\S*\*\S*)(.*)$/s.exec(text) ?? [];
    if (!runs) return [{ line: text, folder, name: names[index] }];
    const [, wanted = name, unwanted] = /^(.*)\(!(.+)\)$/.exec(name) ?? [];
    const matches = scriptsMatching(wanted.replace("*", "**"), files, folder);
    return matches
      .filter((branch) => !unwanted?.split("|").some((word) => branch.name?.includes(word)))
      .map((branch) => ({
        ...branch,
        line: branch.line + rest,
        name: (matches.length === 1 && names[index]) || branch.name,
      }));
  });
  return { branches };
};

/** `*` stops at a colon in a script's name, and `**` does not. */
export function scriptsMatching(pattern: string, files: Files, folder: string): Branch[] {
  const asPath = (name: string): string => name.replace(/[:/]/g, (mark) => (mark === ":" ? "/" : ":"));
  const [head = "", tail] = pattern.split("**");
  const glob = new Bun.Glob(asPath(pattern));
  return scriptsIn(files, folder)
    .filter(({ name }) =>
      tail === undefined ? glob.match(asPath(name)) : name.startsWith(head) && name.endsWith(tail),
    )
    .map((script) => scriptBranch(script, files, folder));
}

/** Its groups run one after another, and so do the scripts of a group that is not parallel. */
export function npmRunAll(beginsParallel: boolean): Runner {
  return (args, files, folder) => {
    const stages: Branch[][] = [[]];
    let isParallel = beginsParallel;
    for (const [index, { text }] of args.entries()) {
      if (text === "--") break;
      if (["--max-parallel", "--npm-path"].includes(args[index - 1]?.text ?? "")) continue;
      // To run-p, `-s` means silent.
      if (!beginsParallel && /^(?:-[a-z]*[ps][a-z]*|--parallel|--serial|--sequential)$/.test(text)) {
        isParallel = /^(?:--|-[a-z]*)p/.test(text);
        stages.push([]);
      }
      if (text.startsWith("-")) continue;
      const [, pattern = "", rest = ""] = /^(\S*)(.*)$/s.exec(text) ?? [];
      for (const branch of scriptsMatching(pattern, files, folder)) {
        if (!isParallel) stages.push([]);
        stages.at(-1)?.push({ ...branch, line: branch.line + rest });
      }
    }
    return inStages(stages.filter(({ length }) => length > 0));
  };
}

function inStages(stages: Branch[][]): Run {
  for (const [index, stage] of stages.entries()) for (const branch of stage) branch.after = stages[index - 1];
  return { branches: stages.flat() };
}

export const foreman: Runner = (args, files, folder) => {
  const { operands, valuesOf } = readOptions(args, "-f --procfile -j -e --env -p --port -m --formation -l --processes");
  const [first] = operands.filter(({ text }) => text !== "start" && text !== "s");
  const file = valuesOf("-f", "--procfile", "-j")[0] ?? first?.text ?? "Procfile";
  return { branches: procfileBranches(files, folder, file) };
};

export function procfileBranches(files: Files, folder: string, file: string): Branch[] {
  return readProcfile(files, pathIn(folder, file))
    .filter(({ name }) => name !== "release")
    .map((script) => ({ line: script.text, folder, name: script.name, script, runsOn: true }));
}

/** Laravel's `artisan dev`, with the processes that it has by default. */
export const artisan: Runner = ([verb], files, folder) => {
  if (verb?.text !== "dev") return undefined;
  const own = { server: "php artisan serve", queue: "php artisan queue:listen --tries=1" };
  const branches = Object.entries(own).map(([name, line]) => ({ name, line, folder, runsOn: true }));
  return { branches: [...branches, ...scriptsMatching("dev", files, folder)] };
};
