import { Failure } from "../common/failure";
import { devScriptOf } from "../stack/dev-script";
import { describeSource, type Files } from "../stack/files";
import {
  addFlags,
  type FrameworkCall,
  fixedPortsOf,
  frameworkCallOf,
  obstacleOf,
  type PortArgument,
  quoteArgument,
} from "../stack/framework-call";
import { siteLineOf } from "../stack/frameworks";
import { lineToRun, type Script } from "../stack/packages";
import { processesOfBinDev, requirePortForWeb } from "../stack/procfile";

/** How to start a directory's server. The line and the variables' values may hold `{port}`. */
export interface Guess {
  line: string;
  variables: Record<string, string>;
  ready: string | undefined;
}

/** A guess that may yet be refused. */
interface Candidate extends Guess {
  server: FrameworkCall | undefined;
  /** A fixed port that the line does not overrule. */
  obstacle: PortArgument | undefined;
}

export function guessServer(files: Files): Guess | undefined {
  const candidate = candidateIn(files, ".");
  if (!candidate) return undefined;
  const { line, variables, ready, server, obstacle } = candidate;
  if (line === "bin/dev" && !obstacle) requirePortForWeb(processesOfBinDev(files, "."));
  // Under a runner such a script may still work, as it does in the checkout that has its port.
  const isRefused = server?.framework.refusesFixedPort && (!server.runner || line === "bin/dev");
  if (!server || !isRefused || !obstacle) return { line, variables, ready };
  const source = obstacle.words[0]?.source;
  throw new Failure(
    `${source ? describeSource(source) : line}: ${quoteArgument(obstacle)} fixes a port of ${server.framework.name}, which cannot be overruled`,
    `remove ${quoteArgument(obstacle)} from that line, so that each worktree gets its own port`,
  );
}

export function candidateIn(files: Files, folder: string): Candidate | undefined {
  const siteLine = siteLineOf(files, folder);
  const script = siteLine ? undefined : devScriptOf(files, folder);
  const plain = siteLine ?? (script && lineToRun(script, files));
  if (!plain) return undefined;
  const server = frameworkCallOf(plain, files, folder);
  if (!server) return { line: plain, variables: {}, ready: undefined, server, obstacle: undefined };

  const { variables = {}, ready, flagsFollow } = server.framework;
  // No runner can put a flag in the middle of its script, so there the script's own words are run.
  const line = addFlags(flagsFollow && script && needsNoRunner(script) ? script.text : plain, server, files, folder);
  // No flag gets through `bin/dev`, so there every fixed port stands.
  const obstacle = line ? obstacleOf(server) : siteLine ? fixedPortsOf(server)[0] : undefined;
  return { line: line && !(obstacle && server.runner) ? line : plain, variables, ready, server, obstacle };
}

/** A task that stands alone, in words that mean the same to every shell. */
function needsNoRunner({ file, text, hasDependencies }: Script): boolean {
  return !file.endsWith("package.json") && !hasDependencies && /^[\w .,:=/@-]{1,500}$/.test(text);
}
