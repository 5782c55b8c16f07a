// A first project file for a directory, from its files alone.
import { Failure } from "../common/failure";
import { findServer } from "../guess/guess";
import type { Files } from "../stack/files";
import { writeText } from "../yaml/write";
import { type Clash, clashesIn, composeFilesIn } from "./clashes";
import { type EnvEntry, envFor } from "./env";
import { foldersMatching, workspacePatterns } from "./packages";
import { chooseServers, type Entry, entriesFor, type Found, type Naming } from "./servers";

export interface Proposal {
  text: string;
  /** Whether the default name has a `run`. */
  runs: boolean;
  clashes: Clash[];
  /** Why some packages were left out. */
  unreadable: string[];
}

export function proposeProjectFile(files: Files, naming: Naming): Proposal {
  const find = (folder: string): Found | undefined => {
    const finding = findServer(files, folder);
    return finding && { ...finding, folder };
  };
  const root = find(".");
  const patterns = workspacePatterns(files);
  // Many a repository has a frontend/ and a backend/, and nothing at its root that says so.
  const folders = foldersMatching(patterns.length > 0 || root ? patterns : ["*"], files);

  const unreadable: string[] = [];
  const packages = folders.flatMap((folder) => {
    try {
      return find(folder) ?? [];
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      unreadable.push(error.message);
      return [];
    }
  });

  const entries = entriesFor(chooseServers(root, packages, files), naming, files);
  const hasCompose = composeFilesIn(".", files).length > 0;
  const lines = [...portsSection(entries), ...envSection(envFor(entries, files), hasCompose)];
  return {
    text: `${lines.join("\n")}\n`,
    runs: entries[0]?.run !== undefined,
    clashes: clashesIn([".", ...folders], entries, files),
    unreadable,
  };
}

function portsSection(entries: Entry[]): string[] {
  const api = entries.slice(1).find(({ name }) => /api|server|backend/.test(name));
  const firstOffered = entries.find(({ offered }) => offered);
  const lines = entries.flatMap((entry, index) => {
    const { name, run, ready, offered } = entry;
    const rows = [`${writeText(name)}:`];
    if (run) rows.push(`  run: ${writeText(run)}`);
    else if (index === 0) rows.push("  # run: my-server --port {port}");
    if (ready) rows.push(`  ready: ${ready}`);
    if (index === 0 && api) rows.push(`  # needs: ${writeText(api.name)}`);
    if (entry === firstOffered) rows.unshift("Take the # off those that are servers. Each must listen on $PORT.");
    return offered ? rows.map(commented) : rows;
  });
  return ["ports:", ...lines.map(indented)];
}

function envSection(entries: EnvEntry[], hasCompose: boolean): string[] {
  const rows = entries.map(({ variable, value, offered }) => {
    const row = `${variable}: ${writeText(value)}`;
    return offered ? commented(row) : row;
  });
  if (hasCompose) {
    rows.push(
      commented("Gives each worktree its own containers. They start with new, empty volumes."),
      commented('COMPOSE_PROJECT_NAME: "{worktree}"'),
    );
  }
  return rows.length > 0 ? ["env:", ...rows.map(indented)] : [];
}

function commented(row: string): string {
  return `# ${row}`;
}

function indented(row: string): string {
  return `  ${row}`;
}
