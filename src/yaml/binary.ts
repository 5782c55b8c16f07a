/**
 * Go writes a string that is not UTF-8, such as a path in a legacy code page, as `!!binary`.
 * We carry its high bytes as lone surrogates, so that it is written back unchanged.
 */
const SURROGATE_BASE = 0xdc00;

export function decodeBinary(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  const text = bytes.toString();
  if (bytes.equals(Buffer.from(text))) return text;
  return Array.from(bytes, (byte) => String.fromCharCode(byte < 0x80 ? byte : SURROGATE_BASE + byte)).join("");
}

export function encodeBinary(text: string): string {
  return Buffer.from(text, "latin1").toString("base64");
}
