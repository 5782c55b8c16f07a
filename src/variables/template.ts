/** A value of `env`, cut at its placeholders. */
export type Template = Part[];

export type Part = { kind: "text" | "worktree"; text: string } | { kind: "port"; name: string };

/** `partFor` gets what stands between each pair of braces. */
export function parseTemplate(text: string, partFor: (placeholder: string) => Part): Template {
  return text.split(/(\{[^{}]*\})/).flatMap((piece, index): Part[] => {
    if (index % 2 === 1) return [partFor(piece.slice(1, -1))];
    return piece === "" ? [] : [{ kind: "text", text: piece }];
  });
}

export function namesInTemplate(template: Template): string[] {
  return template.flatMap((part) => (part.kind === "port" ? part.name : []));
}

export function fillTemplate(template: Template, portOf: (name: string) => number): string {
  return template.map((part) => (part.kind === "port" ? portOf(part.name) : part.text)).join("");
}
