import { MAIN } from "../allocation/names";
import { Failure } from "../common/failure";
import type { Workspace } from "../config/workspace";

/** Each variable, and the name whose port it holds. */
export type PortVariables = Map<string, string>;

export function variableFor(name: string): string {
  return `${name.replace(/\W/gu, "_").toUpperCase().replace(/^\d/, "_$&")}_PORT`;
}

export function portVariables(names: string[], workspace: Pick<Workspace, "project" | "defaultName">): PortVariables {
  const plan: PortVariables = new Map();
  for (const name of names) {
    const isDefault = name === workspace.defaultName;
    const own =
      workspace.project?.ports.get(name)?.variable ?? (isDefault && name === MAIN ? "PORT" : variableFor(name));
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
