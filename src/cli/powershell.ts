import { Failure, toCopy } from "../common/failure";
import { fillPlaceholders } from "../variables/placeholders";

/**
 * PowerShell takes an unquoted `{port}` for a block of its own code, and hands that to any program as
 * it would to another PowerShell: encoded, and with two more options at the end.
 */
export function refuseUnquotedPlaceholder(args: string[]): void {
  const block = args.indexOf("-encodedCommand");
  if (block === -1 || !args.includes("-inputFormat") || !args.includes("-outputFormat")) return;
  const placeholder = `{${Buffer.from(args[block + 1] ?? "", "base64").toString("utf16le")}}`;
  if (fillPlaceholders([placeholder], () => 0)[0] !== "0") return;

  // A brace also ends the word before it, so `--port={port}` has become two.
  const before = args[block - 1] ?? "";
  const word = /[=:]$/.test(before) ? before + placeholder : placeholder;
  throw new Failure(`PowerShell took ${placeholder} for a script block`, [
    "put the whole argument in quotes:",
    toCopy(`'${word.replaceAll("'", "''")}'`),
  ]);
}
