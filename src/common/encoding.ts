export type Utf16 = "utf16le" | "utf16be";

/** No decoded UTF-8 holds a lone surrogate, so one can mark the bytes that did not decode. */
const UNDECODABLE = "\udcff";

/** Goes by the byte-order mark, else by the zero byte beside an ASCII first character. */
export function detectUtf16(bytes: Buffer): Utf16 | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf16be";
  return undefined;
}

export function decodeUtf16(bytes: Buffer, encoding: Utf16): string {
  return (encoding === "utf16be" ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
}

export function encodeUtf16(text: string, encoding: Utf16): Buffer {
  const bytes = Buffer.from(text, "utf16le");
  return encoding === "utf16be" ? bytes.swap16() : bytes;
}

/**
 * Text as an editor would show it: no byte-order mark, and `\n` between lines. Bytes of a legacy
 * code page leave it ill-formed, so that a parser can refuse them in a value and not in a comment.
 */
export function decodeText(bytes: Buffer): string {
  const utf16 = detectUtf16(bytes);
  let text = utf16 ? decodeUtf16(bytes, utf16) : bytes.toString();
  if (!utf16 && text.includes("\ufffd") && !bytes.equals(Buffer.from(text))) {
    text = text.replaceAll("\ufffd", UNDECODABLE);
  }
  while (text.startsWith("\ufeff")) text = text.slice(1);
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}
