import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { shellLine } from "../../src/common/escape";
import { parseShellLine, wordsOfLine } from "../../src/shell/parse";
import { hasStepAfter, setsTrap } from "../../src/shell/steps";
import { forAll, textFrom } from "../support/property";

test("each command has its place in the line, and the operator after it", () => {
  const line = " (cd lib && tsc) &&  2>&1 vite > log & A=1 node 'a;b' # c\n";
  const steps = parseShellLine(line).commands.map(({ start, end, operator }) => [line.slice(start, end), operator]);
  expect(steps).toEqual([
    ["(cd lib && tsc)", "&&"],
    ["2>&1 vite > log", "&"],
    ["A=1 node 'a;b'", "\n"],
  ]);
});

test("whatever words are quoted into a line, the same are read back", () => {
  const word = textFrom([..."a '\"`$()\\#;|&<>\n*~=", "{port}"], 5);
  forAll(fc.array(word, { minLength: 1, maxLength: 4 }), (words) => {
    const line = shellLine(words);
    expect(parseShellLine(line).commands.map((command) => command.words.map(({ text }) => text))).toEqual([words]);
    expect(wordsOfLine(line)).toEqual(words);
  });
});

test("the words of a line include its operators and redirections", () => {
  expect(wordsOfLine(`a  "b c">log;d`)).toEqual(["a", "b c", ">", "log", ";", "d"]);
});

test.each([
  ["trap 'rm x' EXIT; server", true],
  ["if true; then trap cleanup TERM; fi; server", true],
  ["(trap 'kill 0' EXIT; a & b)", true],
  ["node mouse-trap.js --mode trap", false],
  ["echo 'trap' # trap", false],
])("%s sets a trap: %s", (line, expected) => {
  expect(setsTrap(line)).toBe(expected);
});

test.each([
  ["node server.js; node report.js", ["node", "server.js"], true],
  ["node build.js && node server.js", ["node", "server.js"], false],
  ["npm run build && npm run dev", ["npm run dev"], false],
  ["npm run dev || echo failed", ["npm run dev"], true],
  ["tsc && vite", ["node", "/shop/node_modules/.bin/vite"], false],
  ["vite | tee log", ["node", "/shop/node_modules/.bin/vite"], false],
  ["server & wait", ["server"], true],
  ["server;", ["server"], false],
  ["prepare; $SERVER", ["renamed"], true],
])("%s has a step after %j: %s", (line, child, expected) => {
  expect(hasStepAfter(line, child)).toBe(expected);
});
