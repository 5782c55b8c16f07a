/**
 * `{port}` and `{port:api}`, but not the shell's `${port}`. A name here has no space, quote, comma
 * or bracket, which spares most inline code, such as `listen({port: 80})`.
 */
const PLACEHOLDER = /(?<!\$)\{port(?::([^\s{}()[\]'"`,$]+))?\}/g;

export function namesInPlaceholders(args: string[]): string[] {
  return args.flatMap((arg) => [...arg.matchAll(PLACEHOLDER)].flatMap(([, name]) => name ?? []));
}

export function fillPlaceholders(args: string[], portOf: (name: string | undefined) => number): string[] {
  return args.map((arg) => arg.replace(PLACEHOLDER, (_, name: string | undefined) => String(portOf(name))));
}
