// What to do about a port that leads to a sibling.

import { relative } from "node:path";
import { canonicalName } from "../allocation/lookup";
import { attempt } from "../common/attempt";
import { type Hint, toCopy } from "../common/failure";
import { PROJECT_FILE } from "../config/locations";
import { kindOfFile } from "../stack/comments";
import type { Mention } from "../stack/mentions";
import { variablesOf } from "../variables/names";
import { valueProblem, variableProblem } from "../variables/safety";
import { parseTemplate } from "../variables/template";
import type { SiblingPort, Siblings } from "./siblings";

export interface Warning {
  message: string;
  hint: Hint;
}

type HintParts = Exclude<Hint, string>;

export const CURE_FOR_KILL =
  "remove that step: each worktree has its own port, and port-selector --restart replaces the server on it";

const TO_NAME_A_SERVER: HintParts = [
  `if it is another of the project's servers, first give it a name in ${PROJECT_FILE}, so that each worktree has its own:`,
  toCopy("port-selector --init --dry-run"),
];

export function cureForAddresses(mentions: Mention[], server: SiblingPort, siblings: Siblings): Hint {
  const { name, variable, ifAnother } = ownServerFor(server, siblings);
  const placeholder = name === siblings.workspace.defaultName ? "{port}" : `{port:${name}}`;
  const entries = new Map(mentions.map((mention) => [mention, envEntryFor(mention, placeholder)]));
  const lines = [...new Set(entries.values().filter((entry) => entry !== undefined))];
  const edits = mentions.filter((each) => !entries.get(each)).map((each) => editFor(each, variable, placeholder));
  const hasEnv = siblings.workspace.project?.env !== undefined;
  const toSet: HintParts = [
    `to give each worktree its own, add to ${hasEnv ? "env in " : ""}${PROJECT_FILE}:`,
    ...(hasEnv ? lines : ["env:", ...lines.map((line) => `  ${line}`)]).map(toCopy),
  ];
  const distinct = new Map(edits.map((edit) => [JSON.stringify(edit), edit]));
  return [...[...distinct.values()].flat(), ...(lines.length > 0 ? toSet : []), ...ifAnother];
}

export function cureForConnection(server: SiblingPort, siblings: Siblings): Hint {
  const { variable, ifAnother } = ownServerFor(server, siblings);
  return [
    `so the command's result may be about that worktree's code; find the port, and read ${variable} in its place:`,
    toCopy(`git grep -nw --untracked ${server.port}`),
    ...ifAnother,
  ];
}

/** Which of our names stands for a sibling's server. If that cannot be told, it is likeliest to be the default one. */
function ownServerFor(
  { entry, worktree }: SiblingPort,
  { workspace, root }: Siblings,
): { name: string; variable: string; ifAnother: HintParts } {
  const isCounterpart = entry && relative(worktree, entry.directory) === relative(root, workspace.directory);
  const name = isCounterpart ? canonicalName(workspace, entry.name) : workspace.defaultName;
  // Each of several servers has its own port in PORT.
  const variable = variablesOf(name, workspace).at((workspace.project?.ports.size ?? 0) > 1 ? -1 : 0) as string;
  return { name, variable, ifAnother: isCounterpart ? [] : TO_NAME_A_SERVER };
}

/** Nothing if `env` may not set it, or if the address may hold a secret. */
function envEntryFor({ variable, value, port }: Mention, placeholder: string): string | undefined {
  if (!variable || variableProblem(variable) || /[@?]/.test(value)) return undefined;
  const address = value.replace(new RegExp(String.raw`(?<=^|:)${port}\b`, "g"), placeholder);
  const template = attempt(() => parseTemplate(address, (name) => ({ kind: "port", name })));
  return template && !valueProblem(variable, template) ? `${variable}: ${address}` : undefined;
}

function editFor({ file, text, port, variable: setting }: Mention, variable: string, placeholder: string): HintParts {
  if (setting) {
    const where = variableProblem(setting) ? "at the start of the run line" : "under env";
    return [`set ${setting} ${where} in ${PROJECT_FILE}, with ${placeholder} in place of ${port}`];
  }
  const address = (reference: string): { toCopy: string } => toCopy(text.replace(/\d+$/, () => reference));
  if (file.endsWith(PROJECT_FILE)) return ["use this worktree's port there:", address(placeholder)];
  if (kindOfFile(file) === "code") {
    return ["use this worktree's port there, in a string between backticks:", address(`\${process.env.${variable}}`)];
  }
  return [`use this worktree's port there, which is in ${variable}`];
}
