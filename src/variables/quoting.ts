import type { EnvFormat } from "../cli/flags";
import type { Variables } from "./plan";

const ASSIGNMENTS: Record<EnvFormat, (variable: string, value: string) => string> = {
  sh: (variable, value) => `export ${variable}=${value}`,
  fish: (variable, value) => `set -gx ${variable} ${value}`,
  powershell: (variable, value) => `$env:${variable} = "${value}"`,
  dotenv: (variable, value) => `${variable}=${value}`,
};

export function assignments(variables: Variables, format: EnvFormat): string[] {
  return [...variables].map(([variable, value]) => ASSIGNMENTS[format](variable, value));
}
