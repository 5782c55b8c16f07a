import { decodeUtf16, detectUtf16, encodeUtf16 } from "../common/encoding";
import { findAssignments } from "./dotenv-syntax";
import type { Variables } from "./plan";

/** UTF-16's byte-order mark, and UTF-8's as Latin-1 shows it. */
const BOM = /^(?:\ufeff|\xef\xbb\xbf)/;

/** Sets the variables in a dotenv file's bytes and keeps every other byte, whatever the encoding. */
export function updateDotenv(bytes: Buffer, variables: Variables): Buffer {
  const utf16 = detectUtf16(bytes);
  // Latin-1 gives each byte a character of its own, so UTF-8 and every code page come back intact.
  const text = utf16 ? decodeUtf16(bytes, utf16) : bytes.toString("latin1");
  const bom = BOM.exec(text)?.[0] ?? "";
  const updated = bom + updateText(text.slice(bom.length), variables);
  return utf16 ? encodeUtf16(updated, utf16) : Buffer.from(updated, "latin1");
}

function updateText(text: string, variables: Variables): string {
  const found = findAssignments(text);
  const settled = new Set<string>();
  let updated = "";
  let copiedTo = 0;
  // Every assignment is set, because some loaders go by the first and some by the last.
  for (const { variable, value } of found.filter(({ variable }) => variables.has(variable))) {
    if (!value) {
      // It may be another variable's text, so it is overruled from the end of the file instead.
      settled.delete(variable);
      continue;
    }
    const gapBeforeComment = value.start === value.end && text[value.end] === "#" ? " " : "";
    updated += text.slice(copiedTo, value.start) + variables.get(variable) + gapBeforeComment;
    copiedTo = value.end;
    settled.add(variable);
  }
  updated += text.slice(copiedTo);

  const prefix = found.length > 0 && found.every(({ exported }) => exported) ? "export " : "";
  const missing = [...variables].filter(([variable]) => !settled.has(variable));
  const added = missing.map(([variable, port]) => `${prefix}${variable}=${port}`);
  return appendLines(updated, added);
}

/** Follows the file's line ends, and its lack of a last one. */
function appendLines(text: string, added: string[]): string {
  const lineEnd = /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
  const endsOpen = text !== "" && !text.endsWith("\n") && !text.endsWith("\r");
  return text + added.map((line) => (endsOpen ? lineEnd + line : line + lineEnd)).join("");
}
