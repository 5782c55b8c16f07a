import { canonicalName } from "../allocation/lookup";
import type { Workspace } from "../allocation/workspace";
import { excerpt } from "../common/escape";
import { Flaw, toCopy } from "../common/failure";
import { slipOf } from "../common/nearest";
import { projectFailure } from "../config/run-settings";
import { isNull, type Node, type Pair, pairsOf, textOf } from "../yaml/tree";
import { variablesOf } from "./names";
import { valueProblem, variableProblem } from "./safety";
import { type Part, parseTemplate, type Template } from "./template";
import { worktreeLabel } from "./worktree";

/** The project's `env`, checked. `asked` may hold names that the file does not list, which give variables too. */
export function readProjectEnv(workspace: Workspace, asked: string[]): Map<string, Template> {
  const { project, defaultName } = workspace;
  const env = new Map<string, Template>();
  if (!project?.env) return env;

  // Keyed in capitals, since Windows ignores the case of a variable's name.
  const setters = new Map<string, string>();
  for (const name of [defaultName, ...project.ports.keys(), ...asked]) {
    for (const variable of variablesOf(name, workspace))
      setters.set(variable.toUpperCase(), `the port ${excerpt(name)}`);
  }

  let variable = "VAR";
  try {
    for (const pair of pairsOf(project.env, "env")) {
      const { text, line } = pair.key;
      variable = /^\w+$/.test(text) ? text : "VAR";
      const setter = setters.get(text.toUpperCase());
      if (setter) throw new Flaw(line, `${text} is set twice (first by ${setter})`);
      setters.set(text.toUpperCase(), `line ${line}`);
      env.set(text, templateOf(pair, workspace));
    }
    return env;
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    throw projectFailure(workspace, error.line, error.problem, [
      "fix that line, or remove it and set the variable yourself:",
      toCopy(`port-selector -- env ${variable}=... COMMAND`),
    ]);
  }
}

function templateOf({ key, value }: Pair, workspace: Workspace): Template {
  const refuse = (rule: string): never => {
    throw new Flaw(key.line, `env cannot set ${excerpt(key.text)}: ${rule}`);
  };
  const badName = variableProblem(key.text);
  if (badName) refuse(badName);
  const text = writtenText(value, key.text) || refuse("it has no value");
  const template = parseTemplate(text, (placeholder) => partFor(placeholder, workspace, refuse));
  const badValue = valueProblem(key.text, template);
  return badValue ? refuse(badValue) : template;
}

/** Unquoted, `{worktree}` is to YAML a mapping with one key and no value. */
function writtenText(node: Node, variable: string): string {
  const [only, ...more] = node.kind === "mapping" ? node.pairs : [];
  if (only && more.length === 0 && isNull(only.value)) return `{${only.key.text}}`;
  return textOf(node, variable).trim();
}

function partFor(placeholder: string, workspace: Workspace, refuse: (rule: string) => never): Part {
  if (placeholder === "worktree") return { kind: "worktree", text: worktreeLabel(workspace.directory) };
  if (placeholder === "port") return { kind: "port", name: workspace.defaultName };
  if (!placeholder.startsWith("port:")) {
    refuse(`${excerpt(`{${placeholder}}`)} is no placeholder; there are {port}, {port:NAME} and {worktree}`);
  }
  const name = canonicalName(workspace, placeholder.slice("port:".length));
  if (name === workspace.defaultName || workspace.project?.ports.has(name)) return { kind: "port", name };
  const meant = slipOf(name, [...(workspace.project?.ports.keys() ?? [])]);
  return refuse(`ports does not list ${excerpt(name)}${meant ? `; did you mean ${excerpt(meant)}?` : ""}`);
}
