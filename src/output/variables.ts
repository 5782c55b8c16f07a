import { MAIN } from "../allocation/names";
import type { EnvFormat } from "../cli/flags";
import { Failure } from "../common/failure";
import type { Workspace } from "../config/workspace";

/** Each variable, and the name whose port it holds. */
export type VariablePlan = Map<string, string>;
export type Variables = Map<string, number>;

/** A variable is letters, digits and `_`, and a value is digits, so no format needs quoting. */
const ASSIGNMENTS: Record<EnvFormat, (variable: string, port: number) => string> = {
  sh: (variable, port) => `export ${variable}=${port}`,
  fish: (variable, port) => `set -gx ${variable} ${port}`,
  powershell: (variable, port) => `$env:${variable} = "${port}"`,
  dotenv: (variable, port) => `${variable}=${port}`,
};

export function variableFor(name: string): string {
  return `${name.replace(/\W/gu, "_").toUpperCase().replace(/^\d/, "_$&")}_PORT`;
}

/** Settled before any port is issued, so that a clash changes nothing. */
export function planVariables(names: string[], workspace: Pick<Workspace, "project" | "defaultName">): VariablePlan {
  const plan: VariablePlan = new Map();
  for (const name of names) {
    const isDefault = name === workspace.defaultName;
    const own = workspace.project?.ports.get(name) ?? (isDefault && name === MAIN ? "PORT" : variableFor(name));
    for (const variable of isDefault ? ["PORT", own] : [own]) {
      const rival = plan.get(variable) ?? name;
      if (rival !== name) {
        const hint = "rename one, or give it another variable in .port-selector.yaml";
        throw new Failure(`the names '${rival}' and '${name}' both give the variable ${variable}`, hint);
      }
      plan.set(variable, name);
    }
  }
  return plan;
}

export function fillIn(plan: VariablePlan, portOf: (name: string) => number): Variables {
  return new Map([...plan].map(([variable, name]) => [variable, portOf(name)]));
}

export function assignments(variables: Variables, format: EnvFormat): string[] {
  return [...variables].map(([variable, port]) => ASSIGNMENTS[format](variable, port));
}
