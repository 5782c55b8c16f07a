import { singleQuoted } from "../common/escape";
import type { Variables } from "./plan";

export type EnvFormat = "sh" | "fish" | "powershell" | "dotenv";

/** Text that needs no quotes in any shell or dotenv loader. `=` and `~` do, since shells expand them after a colon. */
const PLAIN = /^[\w@+:,./-]+$/;

const ASSIGNMENTS: Record<EnvFormat, (variable: string, value: string) => string> = {
  sh: (variable, value) => `export ${variable}=${quoteForSh(value)}`,
  fish: (variable, value) => `set -gx ${variable} ${quoteForFish(value)}`,
  powershell: (variable, value) => `$env:${variable} = ${quoteForPowerShell(value)}`,
  // `$GITHUB_ENV` and `docker run --env-file` would keep quotes as part of the value.
  dotenv: (variable, value) => `${variable}=${value}`,
};

export function assignments(variables: Variables, format: EnvFormat): string[] {
  return [...variables].map(([variable, value]) => ASSIGNMENTS[format](variable, value));
}

export function quoteForSh(value: string): string {
  return PLAIN.test(value) ? value : singleQuoted(value);
}

function quoteForFish(value: string): string {
  return PLAIN.test(value) ? value : `'${value.replace(/['\\]/g, "\\$&")}'`;
}

/** PowerShell takes typographic quotes for plain ones. */
function quoteForPowerShell(value: string): string {
  return `"${value.replace(/["`$\u201c-\u201e]/g, "`$&")}"`;
}
