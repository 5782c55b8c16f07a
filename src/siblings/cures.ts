// What to do about a port that leads to a sibling.

import { join, relative } from "node:path";
import { MAIN } from "../allocation/names";
import { attempt } from "../common/attempt";
import { commandFor, shellWord } from "../common/escape";
import { type Hint, toCopy } from "../common/failure";
import { once } from "../common/once";
import { PROJECT_FILE } from "../config/locations";
import { runSettingsOf } from "../config/run-settings";
import { namesOwnAddress } from "../guess/own-address";
import { kindOfFile } from "../stack/comments";
import { filesIn } from "../stack/files";
import { servicesOf } from "../stack/services";
import { isTestFile } from "../stack/source-files";
import { variablesOf } from "../variables/names";
import { valueProblem, variableProblem } from "../variables/safety";
import { parseTemplate } from "../variables/template";
import type { Address } from "./addresses";
import type { CommandInUse } from "./in-use";
import type { SiblingPort, Siblings } from "./siblings";

export interface Warning {
  message: string;
  hint: Hint;
}

type HintParts = Exclude<Hint, string>;

/** How to refer to the server of ours that was meant. */
interface OwnServer {
  variable: string;
  placeholder: string;
  /** What to do if we have guessed wrong. */
  otherwise: HintParts;
}

export const CURE_FOR_KILL =
  "remove that step: each worktree has its own port, and port-selector --restart replaces the server on it";

const PROVES_NOTHING = "the command's result may be about that worktree's code";

const TO_NAME_A_SERVER: HintParts = [
  `if it is meant to be another of the project's servers, first give that a name in ${PROJECT_FILE}; this shows how:`,
  toCopy("port-selector --init --dry-run"),
];

export class Cures {
  constructor(
    private readonly siblings: Siblings,
    private readonly commands: CommandInUse[],
  ) {}

  forAddresses(addresses: Address[], server: SiblingPort): Hint {
    const inOtherFolder = this.#forOtherFolder(server);
    if (inOtherFolder) return inOtherFolder;
    const otherwise = new Set<HintParts[number]>();
    const entries = new Set<string>();
    const edits = new Map<string, HintParts>();
    for (const address of addresses) {
      const own = this.#ownServerFor(server, isOfFrontEnd(address));
      for (const part of own.otherwise) otherwise.add(part);
      const entry = envEntryFor(address, own);
      const edit = editFor(address, own);
      if (entry) entries.add(entry);
      else edits.set(JSON.stringify(edit), edit);
    }
    return [...[...edits.values()].flat(), ...this.#toSet([...entries]), ...otherwise];
  }

  /** `isExplained`: an earlier warning has named the line, and given the cure. */
  forConnection(server: SiblingPort, isExplained: boolean): Hint {
    if (isExplained) return PROVES_NOTHING;
    const search = toCopy(`git grep -nw --untracked ${server.port}`);
    const inOtherFolder = this.#forOtherFolder(server);
    if (inOtherFolder) return [`${PROVES_NOTHING}; find where that port is written:`, search, ...inOtherFolder];
    const { variable, otherwise } = this.#ownServerFor(server, undefined);
    return [
      `${PROVES_NOTHING}; find where that port is written, and read ${variable} in its place:`,
      search,
      ...otherwise,
    ];
  }

  #toSet(entries: string[]): HintParts {
    if (entries.length === 0) return [];
    const hasEnv = this.siblings.workspace.project?.env !== undefined;
    return [
      `to give each worktree its own, add to ${hasEnv ? "env in " : ""}${PROJECT_FILE}:`,
      ...(hasEnv ? entries : ["env:", ...entries.map((entry) => `  ${entry}`)]).map(toCopy),
    ];
  }

  /** No placeholder or variable holds the port of another package that keeps its ports by itself. */
  #forOtherFolder({ entry, name, worktree }: SiblingPort): HintParts | undefined {
    if (!entry || name !== undefined) return undefined;
    const folder = relative(process.cwd(), join(this.siblings.root, relative(worktree, entry.directory))) || ".";
    const names = entry.name === MAIN ? [] : [entry.name];
    return [
      "in its place use this worktree's own port, which this prints:",
      toCopy(commandFor(`-C ${shellWord(folder)}`, ...names)),
    ];
  }

  /**
   * The port was written down for the server that takes it without us, whichever name the sibling has been issued it
   * for, unless the address looks like the front end's. Failing that we go by the sibling's name, and then by the
   * default one. `isFrontEnd` is unknown for a connection.
   */
  #ownServerFor({ port, name: siblingsName }: SiblingPort, isFrontEnd: boolean | undefined): OwnServer {
    const { workspace } = this.siblings;
    const oldPorts = this.#oldPorts();
    const meant = [...oldPorts.keys()].filter((name) => oldPorts.get(name) === port);
    const mayBeDefault = siblingsName === workspace.defaultName && meant.length > 0 && !meant.includes(siblingsName);
    const likeliest =
      mayBeDefault && isFrontEnd ? siblingsName : (meant.find((each) => each === siblingsName) ?? meant[0]);
    const name = likeliest ?? siblingsName ?? workspace.defaultName;
    const isDefault = name === workspace.defaultName;
    const isSure = mayBeDefault
      ? isFrontEnd !== undefined
      : meant.length > 0 || (siblingsName !== undefined && (!isDefault || !oldPorts.has(name)));
    const names = [...(workspace.project?.ports.keys() ?? [])];
    if (!isSure && names.length > 1) {
      const variables = names.map((each) => variablesOf(each, workspace).at(-1));
      const otherwise = [`NAME stands for the server that is meant; the variables are ${variables.join(", ")}`];
      return { variable: "NAME_PORT", placeholder: "{port:NAME}", otherwise };
    }
    return {
      // Each of several servers has its own port in PORT.
      variable: variablesOf(name, workspace).at(names.length > 1 ? -1 : 0) as string,
      placeholder: isDefault ? "{port}" : `{port:${name}}`,
      otherwise: isSure ? [] : TO_NAME_A_SERVER,
    };
  }

  /** By name, for those whose old port is known. */
  readonly #oldPorts = once((): Map<string, number> => {
    const { workspace } = this.siblings;
    const files = filesIn(workspace.directory);
    const listed = [...(workspace.project?.ports.keys() ?? [])].map((name) => ({
      name,
      line: attempt(() => runSettingsOf(name, workspace).run?.text),
      folder: ".",
    }));
    const oldPorts = new Map<string, number>();
    for (const { name, line, folder } of [...listed, ...this.commands]) {
      const [only, ...others] = line
        ? servicesOf(line, files, folder).services.flatMap((each) => each.oldPort ?? [])
        : [];
      if (name && only && others.length === 0) oldPorts.set(name, only.port);
    }
    return oldPorts;
  });
}

function isOfFrontEnd({ variable, file }: Address): boolean {
  return variable ? namesOwnAddress(variable) : isTestFile(file);
}

/** Nothing if `env` may not set it, or if the address may hold a secret. */
function envEntryFor({ variable, value, port }: Address, { placeholder }: OwnServer): string | undefined {
  if (!variable || variableProblem(variable) || /[@?#]|[\w-]{20}/.test(value)) return undefined;
  const address = value.replace(new RegExp(String.raw`(?<=^|:)${port}\b`, "g"), placeholder);
  const template = attempt(() => parseTemplate(address, (name) => ({ kind: "port", name })));
  if (!template || valueProblem(variable, template)) return undefined;
  return `${variable}: ${/^[{[]/.test(address) ? `"${address}"` : address}`;
}

function editFor({ file, text, port, variable: setting, isInScript }: Address, own: OwnServer): HintParts {
  if (setting) {
    const where = variableProblem(setting) ? "at the start of the run line" : "under env";
    return [`set ${setting} ${where} in ${PROJECT_FILE}, with ${own.placeholder} in place of ${port}`];
  }
  const write = (how: string, reference: string): HintParts => [
    `use this worktree's port there${how}:`,
    toCopy(text.replace(/\d+$/, () => reference)),
  ];
  const inCode = `process.env.${own.variable}`;
  if (file === PROJECT_FILE || file === "") return write("", own.placeholder);
  if (isInScript) return write("", `$${own.variable}`);
  if (kindOfFile(file) !== "code") {
    const script = SCRIPTS_FOR_JSON.find(([pattern]) => pattern.test(file))?.[1];
    return script
      ? write(
          `; JSON cannot read it, so move that setting to ${script}, in a string between backticks`,
          `\${${inCode}}`,
        )
      : [`use this worktree's port there, which is in ${own.variable}`];
  }
  return text === String(port)
    ? write("", `Number(${inCode})`)
    : write(", in a string between backticks", `\${${inCode}}`);
}

/** The file that a tool reads in place of its JSON. */
const SCRIPTS_FOR_JSON: [json: RegExp, script: string][] = [
  [/package\.json$/, "src/setupProxy.js"],
  [/proxy[^/]*\.json$/, "proxy.conf.mjs"],
  [/cypress[^/]*\.json$/, "cypress.config.js"],
];
