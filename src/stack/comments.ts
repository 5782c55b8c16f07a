// The kinds of file that can mention a port, and how each writes its comments.

/** In `code` an address stands in a string. In `config` and scripts it may stand anywhere. */
export type FileKind = "dotenv" | "code" | "config";

/** A file's text without its comments. */
export interface Code {
  file: string;
  text: string;
}

interface Syntax {
  names: RegExp;
  kind: FileKind;
  /** Matches a string, which hides what looks like a comment, or a comment, as its first group. */
  pieces: RegExp;
}

const STRINGS = String.raw`"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?`;
const TEMPLATES = String.raw`\`(?:[^\`\\]|\\[\s\S])*\`?`;
const SLASHES = String.raw`(?<![:\\])\/\/.*|(?<![\w\\*])\/\*[\s\S]*?(?:\*\/|$)`;
const HASH = String.raw`(?<!\S)#.*`;
const DOCSTRING = String.raw`"""[\s\S]*?(?:"""|$)|'''[\s\S]*?(?:'''|$)`;
const MARKUP = String.raw`<!--[\s\S]*?(?:-->|$)`;

function syntax(names: RegExp, kind: FileKind, comments: string[], strings = [STRINGS]): Syntax {
  return { names, kind, pieces: new RegExp(`(${comments.join("|")})|${strings.join("|")}`, "g") };
}

const SYNTAXES: Syntax[] = [
  syntax(/\.(?:[cm]?[jt]sx?|go|rs|java|kt|cs|dart)$/, "code", [SLASHES], [STRINGS, TEMPLATES]),
  syntax(/\.(?:vue|svelte|astro|html|ejs|erb|hbs|pug|njk|twig)$/, "code", [SLASHES, MARKUP], [STRINGS, TEMPLATES]),
  syntax(/\.php$/, "code", [SLASHES, HASH]),
  syntax(/\.(?:py|rb|exs?)$/, "code", [DOCSTRING, HASH]),
  syntax(/\.json[c5]?$/, "config", [SLASHES]),
  syntax(/\.(?:ya?ml|toml|ini|properties|conf|sh|envrc)$|^(?:Procfile|Makefile|[Jj]ustfile|Caddyfile)/, "config", [
    HASH,
  ]),
  syntax(/^\.?env(?:[.-]|$)|\.env$|^\.dev\.vars|^\.flaskenv$/, "dotenv", [HASH]),
];

function syntaxOf(file: string): Syntax | undefined {
  const name = file.slice(file.lastIndexOf("/") + 1);
  return SYNTAXES.find(({ names }) => names.test(name));
}

/** Nothing for prose, pictures and the like. */
export function kindOfFile(file: string): FileKind | undefined {
  return syntaxOf(file)?.kind;
}

/** The text with spaces in place of its comments, so that every position and line stays. */
export function withoutComments(file: string, text: string): string {
  const pieces = syntaxOf(file)?.pieces;
  return pieces ? text.replace(pieces, (piece, comment) => (comment ? piece.replace(/[^\n]/g, " ") : piece)) : text;
}
