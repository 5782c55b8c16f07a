import { Failure } from "../common/failure";
import { describeSource, type Files } from "../stack/files";
import { siteLineOf } from "../stack/frameworks";
import { denoTasks, packageManagerOf, packageScripts, type Script, type Scripts } from "../stack/packages";
import { processesOfBinDev, requirePortForWeb } from "../stack/procfile";
import {
  addFlags,
  fixedPortsOf,
  obstacleOf,
  type PortSetting,
  quoteSetting,
  type Server,
  serverOf,
} from "../stack/server";

/** How to start a directory's server. The line and the variables' values may hold `{port}`. */
export interface Guess {
  line: string;
  variables: Record<string, string>;
  ready: string | undefined;
}

/** A guess, with what `--init` wants to know of it. */
export interface Finding extends Guess {
  server: Server | undefined;
  /** A fixed port that the line does not overrule. */
  obstacle: PortSetting | undefined;
}

const SCRIPT_NAMES = ["dev", "start:dev", "start", "serve"];

export function guessServer(files: Files): Guess | undefined {
  const finding = findServer(files, ".");
  if (!finding) return undefined;
  const { line, variables, ready, server, obstacle } = finding;
  if (line === "bin/dev" && !obstacle) requirePortForWeb(processesOfBinDev(files, "."));
  if (!server?.framework.refusesFixedPort || !obstacle) return { line, variables, ready };
  const source = obstacle.words[0]?.source;
  throw new Failure(
    `${source ? describeSource(source) : line}: ${quoteSetting(obstacle)} fixes a port of ${server.framework.name}, which cannot be overruled`,
    `remove ${quoteSetting(obstacle)} from that line, so that each worktree gets its own port`,
  );
}

export function findServer(files: Files, folder: string): Finding | undefined {
  const siteLine = siteLineOf(files, folder);
  const { runs, script } = (!siteLine && serverScriptOf(files, folder)) || {};
  const plain = siteLine ?? runs;
  if (!plain) return undefined;
  const server = serverOf(plain, files, folder);
  if (!server) return { line: plain, variables: {}, ready: undefined, server, obstacle: undefined };

  const { variables = {}, ready, flagsFollow } = server.framework;
  // No runner can put a flag in the middle of its script, so there the script's own words are run.
  const line = addFlags(flagsFollow && script && needsNoRunner(script) ? script.text : plain, server, files, folder);
  // No flag gets through `bin/dev`, so there every fixed port stands.
  const obstacle = line ? obstacleOf(server) : siteLine ? fixedPortsOf(server)[0] : undefined;
  return { line: line ?? plain, variables, ready, server, obstacle };
}

/** The script that serves, and the line that runs it. */
function serverScriptOf(files: Files, folder: string): { script: Script; runs: string } | undefined {
  const script = serverScriptAmong(packageScripts(files, folder));
  if (script) {
    const manager = packageManagerOf(files, folder);
    return { script, runs: `${manager} ${manager === "deno" ? "task" : "run"} ${script.name}` };
  }
  const task = serverScriptAmong(denoTasks(files, folder));
  return task && { script: task, runs: `deno task ${task.name}` };
}

function serverScriptAmong(scripts: Scripts): Script | undefined {
  return SCRIPT_NAMES.map((name) => scripts.get(name)).find(Boolean);
}

/** A task that stands alone, in words that mean the same to every shell. */
function needsNoRunner({ file, text, hasDependencies }: Script): boolean {
  return !file.endsWith("package.json") && !hasDependencies && /^[\w .,:=/@-]{1,500}$/.test(text);
}
