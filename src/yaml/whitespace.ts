import { Flaw } from "../common/failure";

/**
 * The start of a line up to its value: indentation, and a dash or a key with the gap after it. Not where
 * the Go tool has stored a name, which may itself begin with a no-break space.
 */
const LINE_START = /(?<=^|\n)(?! {8}name: \u00a0)[ \u00a0]*(?:(?:-|[\w"'-]+[ \u00a0]?:)[ \u00a0]+)?/g;
// None of these has the `m` flag, for which U+2028 inside a value would start a line.
const TAB_INDENTED = /(?<=^|\n)\t+ *[^\s#]/;
const SPACE_INDENTED = /(?<=^|\n) +[^\s#]/;

/** YAML knows only the plain space, but editors indent with tabs, and web pages with no-break spaces. */
export function withPlainSpaces(text: string): string {
  const nul = text.indexOf("\0");
  if (nul !== -1) throw new Flaw(lineAt(text, nul), "this is not UTF-8 or UTF-16 text");

  const spaced = text.replace(LINE_START, (start) => start.replaceAll("\u00a0", " "));
  const tabbed = TAB_INDENTED.exec(spaced);
  // Among spaces, nothing says how wide a tab was meant to be.
  if (tabbed && SPACE_INDENTED.test(spaced)) {
    throw new Flaw(lineAt(text, tabbed.index), "this line is indented with a tab, and others with spaces; use spaces");
  }
  return spaced.replace(/(?<=^|\n)\t+/g, (tabs) => "  ".repeat(tabs.length));
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
