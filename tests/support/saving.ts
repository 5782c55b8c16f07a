/** The same text as editors, shells and web pages leave it. */
export function waysToSave(text: string): [string, Buffer][] {
  const crlf = text.replaceAll("\n", "\r\n");
  const unit = /^ +/m.exec(text)?.[0] ?? " ";
  const reindent = (indentation: string) => text.replace(/^ +/gm, (spaces) => spaces.replaceAll(unit, indentation));
  return Object.entries({
    clean: Buffer.from(text),
    "UTF-8 with a BOM": Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    CR: Buffer.from(text.replaceAll("\n", "\r")),
    "UTF-16 LE": Buffer.from(`\ufeff${crlf}`, "utf16le"),
    "UTF-16 LE with no BOM": Buffer.from(text, "utf16le"),
    "UTF-16 BE": Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    "no last newline": Buffer.from(text.trimEnd()),
    "trailing spaces": Buffer.from(text.replaceAll("\n", " \t\n")),
    "blank lines": Buffer.from(`\n${text.replaceAll("\n", "\n\n")}`),
    "document markers": Buffer.from(`---\n${text}---\n`),
    tabs: Buffer.from(reindent("\t")),
    "no-break spaces": Buffer.from(reindent("\u00a0\u00a0").replace(/(?<=^\s*(?:\w+:|-)) /gm, "\u00a0")),
    "a comment in a legacy code page": Buffer.concat([Buffer.from("# caf\xe9\n", "latin1"), Buffer.from(text)]),
  });
}
