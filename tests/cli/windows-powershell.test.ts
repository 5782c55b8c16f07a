import { expect, test } from "bun:test";
import { refuseUnquotedPlaceholder } from "../../src/cli/powershell";
import { Sandbox } from "../support/sandbox";

const encoded = (code: string) => ["-encodedCommand", Buffer.from(code, "utf16le").toString("base64")];
const FORMATS = ["-inputFormat", "xml", "-outputFormat", "text"];

test.each([
  ["'{port}'", ["--", "vite", "--port", "-encodedCommand", "cABvAHIAdAA=", ...FORMATS]],
  ["'{port:api}'", ["--start", "--", "vite", "--port", ...encoded("port:api"), "--open", ...FORMATS]],
  ["'--port={port}'", ["--", "vite", "--port=", ...encoded("port"), ...FORMATS.with(-1, "xml")]],
  ["'localhost:{port}'", ["-noninteractive", "--", "php", "-S", "localhost:", ...encoded("port"), ...FORMATS]],
  ["'{port}'", ["--", "pwsh", "-File", "serve.ps1", ...encoded("port"), ...FORMATS]],
])("PowerShell's user is told to write %s", (word, args) => {
  using box = new Sandbox();
  const placeholder = /\{.*\}/.exec(word)[0];
  expect(box.dir("shop").fails(...args)).toBe(
    `error: PowerShell took ${placeholder} for a script block\nhint: put the whole argument in quotes:\n    ${word}\n`,
  );
});

test.each([
  [[...encoded("Get-Date"), ...FORMATS]],
  [[...encoded("port install x"), ...FORMATS]],
  [[...encoded("echo {port}"), ...FORMATS]],
  [encoded("port")],
  [[...FORMATS, "-encodedCommand"]],
  [["-encodedCommand", "%%%", ...FORMATS]],
])("%j is PowerShell's own business", (args) => {
  expect(() => refuseUnquotedPlaceholder(["--", "pwsh", ...args])).not.toThrow();
});

test("a real encoded command runs", () => {
  using box = new Sandbox();
  box.script("pwsh", 'echo "$@"');
  const args = [...encoded("Get-Date"), ...FORMATS];
  expect(box.dir("shop").ok("--", "pwsh", ...args)).toBe(`${args.join(" ")}\n`);
});
