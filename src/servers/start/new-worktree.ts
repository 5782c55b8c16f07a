// What a new worktree lacks, since git does not bring it: its dependencies, and its local dotenv files.

import { join, relative } from "node:path";
import { shellWord } from "../../common/escape";
import { EXIT, Failure, type Hint, toCopy } from "../../common/failure";
import { linkedWorktreeOf, repositoryOf } from "../../directories/checkout";
import { installCommandsFor } from "../../guess/install";
import { suggestsMissingPackage } from "../../guess/log-signs";
import { tailOf } from "../../launches/log";
import { filesIn } from "../../stack/files";
import type { Storage } from "../../store/storage";
import { tip } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { isDirectory } from "../../system/paths";
import { syncKeeper } from "../keeper/calls";
import type { Outcome } from "../wait/outcome";
import { type Service, startedByService } from "./service";

const LOCAL_DOTENV_FILES = [".env", ".env.local"];

const mentioned = new Set<string>();

/** The outcome of a service that has crashed or timed out, with what its worktree lacks. */
export async function explainIfUnprepared(outcome: Outcome, service: Service, storage: Storage): Promise<Outcome> {
  const { launch, failures } = outcome;
  const [failure, ...others] = failures;
  if (!launch || (failure?.exitCode !== EXIT.crashed && failure?.exitCode !== EXIT.timedOut)) return outcome;
  tipOfMissingDotenvFiles(service);
  await syncKeeper(launch, storage.launches());
  const hint = installHintFor(service, tailOf(launch, storage.launches()));
  return hint ? { ...outcome, failures: [new Failure(failure.message, hint, failure.exitCode), ...others] } : outcome;
}

export function installHintFor(service: Service, log: string): Hint | undefined {
  if (!suggestsMissingPackage(log)) return undefined;
  const commands = installCommandsFor(foldersOf(service), log, filesIn(service.cwd));
  if (commands.length === 0) return undefined;
  const where = service.cwd === process.cwd() ? "" : `in ${tilde(service.cwd)}, `;
  return [`the dependencies are not installed; ${where}run:`, ...commands.map(toCopy)];
}

/** Names each file once, however often it is called. */
export function tipOfMissingDotenvFiles(service: Service): void {
  const root = linkedWorktreeOf(service.cwd);
  const main = root && repositoryOf(root)?.home;
  if (!root || !main) return;
  const [ours, theirs] = [filesIn(root), filesIn(main)];
  const folders = [".", ...foldersOf(service).map((folder) => relative(root, join(service.cwd, folder)))];
  const candidates = new Set(folders.flatMap((folder) => LOCAL_DOTENV_FILES.map((name) => join(folder, name))));
  // A folder called .env is a Python environment.
  const isLocalFile = (file: string): boolean =>
    theirs.exists(file) && !isDirectory(join(main, file)) && !theirs.isCommitted(file);
  const missing = [...candidates].filter((file) => !mentioned.has(file) && !ours.exists(file) && isLocalFile(file));
  if (missing.length === 0) return;
  for (const file of missing) mentioned.add(file);
  const copy = (file: string): string =>
    ["cp", join(main, file), relative(process.cwd(), join(root, file))].map(shellWord).join(" ");
  tip([
    `the main checkout has ${missing.join(" and ")}, which git did not bring to this worktree; if the app needs ${missing.length > 1 ? "them" : "it"}, run:`,
    ...missing.map(copy).map(toCopy),
  ]);
}

/** Its own, and those of the packages that it starts. */
function foldersOf(service: Service): string[] {
  return [...new Set([".", ...startedByService(service).services.map(({ home }) => home)])];
}
