import { Flaw } from "../common/failure";

/** The start of a line up to its value: indentation, and a dash or a key with the gap after it. */
const LINE_START = /^[ \u00a0]*(?:(?:-|[\w"'-]+[ \u00a0]?:)[ \u00a0]+)?/gm;
const TAB_INDENTED = /^\t+ *[^\s#]/m;
const SPACE_INDENTED = /^ +[^\s#]/m;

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
  return spaced.replace(/^\t+/gm, (tabs) => "  ".repeat(tabs.length));
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
