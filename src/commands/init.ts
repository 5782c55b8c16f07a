import { lstatSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { entriesIn, firstIssued } from "../allocation/lookup";
import { isExternal } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { Command } from "../cli/command";
import { attempt } from "../common/attempt";
import { commandFor, excerpt } from "../common/escape";
import { Failure, reasonOf, toCopy } from "../common/failure";
import { PROJECT_FILE } from "../config/locations";
import { findProjectRoot } from "../directories/checkout";
import { namesOf } from "../directories/workspace";
import type { Naming } from "../init/names";
import { type Proposal, proposeProjectFile } from "../init/project-file";
import type { Report } from "../output/report";
import { filesIn } from "../stack/files";
import { writeAtomically } from "../system/atomic-write";
import { tip, warn } from "../system/diagnostics";
import { realHomeFolder, tilde } from "../system/home";
import { actingAs, otherOwnerOf } from "../system/privileges";
import { writeStdout } from "../system/streams";
import type { Context } from "./context";

export function init({ dryRun, force }: Command<"init">, context: Context): Report {
  // Not the context's workspace, since the file that is to be replaced may be broken.
  const directory = findProjectRoot(context.here.real) ?? context.here.real;
  const path = join(directory, PROJECT_FILE);
  if (directory === realHomeFolder()) {
    throw new Failure(`${PROJECT_FILE} is never read in the home folder`, "run --init in a project's folder");
  }
  if (!dryRun && !force && lstatSync(path, { throwIfNoEntry: false })) {
    throw new Failure(`${tilde(path)} already exists`, "--dry-run prints what would replace it, and --force does so");
  }

  const proposal = proposeProjectFile(filesIn(directory), namingIn(directory, context));
  if (!dryRun) write(path, proposal.text, directory);
  // What is left to do comes last, where it is read.
  writeStdout(proposal.text);
  advise(proposal, dryRun ? undefined : path);
  return { text: "", allocations: [] };
}

function advise(
  { defaultName, runs, edits, omissions, awaitingDatabase }: Proposal,
  written: string | undefined,
): void {
  for (const omission of omissions) warn(`left out ${omission}`);
  for (const { problem, hint } of edits) warn(problem, hint);
  if (!runs) warn("found no server to run; put its command after 'run:'");
  if (awaitingDatabase.length > 0) {
    tip([
      `a bare start leaves out ${awaitingDatabase.map(excerpt).join(" and ")}, since we do not start its database; once that runs:`,
      toCopy(commandFor("--start", defaultName, ...awaitingDatabase)),
    ]);
  }
  const isComplete = runs && omissions.length === 0 && edits.every(({ harm }) => harm === "none");
  if (isComplete) tip("found nothing that must be edited for two worktrees to run side by side");
  const next = runs && !isComplete ? "deal with the warnings above, commit" : "read it, commit it";
  if (written) tip([`wrote ${tilde(written)}; ${next}, and run:`, toCopy(commandFor("--start"))]);
}

function namingIn(directory: string, context: Context): Naming {
  const known = attempt(() => context.workspace);
  const workspace = known ?? { directory, ...namesOf(undefined), gone: false };
  const entries = entriesIn(context.storage.readIfAllowed(), workspace).filter((entry) => !isExternal(entry));
  const issued = entries.map(({ name }) => name);
  const recalled = issued.includes(MAIN) ? MAIN : firstIssued(entries)?.name;
  const formerDefault = known?.defaultName ?? recalled;
  return { issued, formerDefault: formerDefault === MAIN ? undefined : formerDefault };
}

function write(path: string, text: string, directory: string): void {
  try {
    actingAs(otherOwnerOf(directory), () => {
      const old = lstatSync(path, { throwIfNoEntry: false });
      if (old?.isFile()) return writeAtomically(path, text);
      // Writing through a symlink would edit some other file.
      if (old) unlinkSync(path);
      writeFileSync(path, text, { flag: "wx" });
    });
  } catch (error) {
    throw new Failure(`cannot write ${tilde(path)}: ${reasonOf(error)}`, "--dry-run prints it without writing");
  }
}
