import { attempt } from "./attempt";

/** For JSON that another program wrote: whatever is missing, or of the wrong shape, is just absent. */
export function parseJson(text: string): unknown {
  return attempt(() => JSON.parse(text));
}

export function at(value: unknown, ...path: string[]): unknown {
  return path.reduce((inner, key) => (inner as Record<string, unknown> | null | undefined)?.[key], value);
}

export function textAt(value: unknown, ...path: string[]): string | undefined {
  const found = at(value, ...path);
  return typeof found === "string" && found !== "" ? found.toWellFormed() : undefined;
}

export function listAt(value: unknown, ...path: string[]): unknown[] {
  const found = at(value, ...path);
  return Array.isArray(found) ? found : [];
}
