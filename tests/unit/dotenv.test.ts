import { expect, test } from "bun:test";
import { parseEnv } from "node:util";
import * as fc from "fast-check";
import { updateDotenv } from "../../src/variables/dotenv";
import { forAll, textFrom } from "../support/property";

const PORT = new Map([["PORT", "3000"]]);
const update = (text: string) => updateDotenv(Buffer.from(text), PORT).toString();

test.each([
  ["", "PORT=3000\n"],
  ["A=1\n", "A=1\nPORT=3000\n"],
  ["A=1", "A=1\nPORT=3000"],
  ["A=1\r\n", "A=1\r\nPORT=3000\r\n"],
  ["A=1\rPORT=1\r", "A=1\rPORT=3000\r"],
  ["\ufeffPORT=1", "\ufeffPORT=3000"],
  ["\ufeff", "\ufeffPORT=3000\n"],
  ["export A=1\n", "export A=1\nexport PORT=3000\n"],
  ["  export\tPORT = 1  # web\n", "  export\tPORT = 3000  # web\n"],
  ["PORT='1'\nPORT=\"2\" #x\nPORT=`3`\n", "PORT='3000'\nPORT=\"3000\" #x\nPORT=3000\n"],
  ["PORT=`cat f; true` # x\n", "PORT=3000 # x\n"],
  ["PORT=8`cat f; true`\n", "PORT=3000\n"],
  ["PORT=\nA=1\n", "PORT=3000\nA=1\n"],
  ["PORT= # later\n", "PORT=3000 # later\n"],
  ["PORT=voilà \n", "PORT=3000 \n"],
  ["PORT=1#x\n", "PORT=3000#x\n"],
  ["PORT=${BASE#x}\n", "PORT=3000\n"],
  ["PORT=#set by tool\n", "PORT=3000 #set by tool\n"],
  ["export PORT=1 && export A=2\n", "export PORT=3000 && export A=2\n"],
  ["PORT=$(cat f; true)\n", "PORT=3000\n"],
  ["PORT=1\nHOST=x; PORT=2\n", "PORT=3000\nHOST=x; PORT=2\nPORT=3000\n"],
  ["CMD=env PORT=2 node\nPORT=1\n", "CMD=env PORT=2 node\nPORT=3000\n"],
  ["K<<EOF\nPORT=1\nEOF\n", "K<<EOF\nPORT=1\nEOF\nPORT=3000\n"],
  ["PORT: 1\n", "PORT: 3000\nPORT=3000\n"],
  ["PORT: 1\nPORT=2\n", "PORT: 3000\nPORT=3000\n"],
  ["PORT: 1\nA=$PORT\n", "PORT: 3000\nPORT=3000\nA=$PORT\n"],
  ["A=1\nU=http://localhost:${PORT}/x\nV=$PORT", "A=1\nPORT=3000\nU=http://localhost:${PORT}/x\nV=$PORT"],
  ["\ufeffexport U=$PORT\r\n", "\ufeffexport PORT=3000\r\nexport U=$PORT\r\n"],
  ["A=1\r\nU=${PORT:-80}\r\n", "A=1\r\nPORT=3000\r\nU=${PORT:-80}\r\n"],
  ['K="a\n$PORT\n"\n', 'PORT=3000\nK="a\n$PORT\n"\n'],
  ["K=a\\\n$PORT\n", "PORT=3000\nK=a\\\n$PORT\n"],
  ["K<<EOF\n$PORT\nEOF\n", "PORT=3000\nK<<EOF\n$PORT\nEOF\n"],
  ["# $PORT\nA=$PORTS${DB_PORT} # $PORT\n", "# $PORT\nA=$PORTS${DB_PORT} # $PORT\nPORT=3000\n"],
  ["U=$PORT\nPORT=1\n", "U=$PORT\nPORT=3000\n"],
  ["U=$PORT\nA=1; PORT=2\n", "PORT=3000\nU=$PORT\nA=1; PORT=2\nPORT=3000\n"],
  ["export PORT=1 HOST=x\n", "export PORT=3000 HOST=x\n"],
  ["PORT=1; A=2\n", "PORT=3000; A=2\n"],
  ['PORT="1\n2"\nA=1\n', 'PORT="3000"\nA=1\n'],
  ["# PORT=1\nAPI_PORT=1\nPORTS=1\nport=1\n", "# PORT=1\nAPI_PORT=1\nPORTS=1\nport=1\nPORT=3000\n"],
  ['K="a\\"\nPORT=1\n"\n', 'K="a\\"\nPORT=1\n"\nPORT=3000\n'],
  ["K='a\nPORT=1\nb' # c\nPORT=2\n", "K='a\nPORT=1\nb' # c\nPORT=3000\n"],
  ["K='C:\\'\nPORT=1\n", "K='C:\\'\nPORT=3000\n"],
  ["K='C:\\'\nPORT=1\nB='x'\n", "K='C:\\'\nPORT=3000\nB='x'\n"],
  ['K="open\nPORT=1\n', 'K="open\nPORT=3000\n'],
  ['K="open\nPORT="1"\n', 'K="open\nPORT="3000"\n'],
  ["K=it's\nPORT=1\nB=it's\n", "K=it's\nPORT=3000\nB=it's\n"],
])("%j becomes %j", (before, after) => {
  expect(update(before)).toBe(after);
  expect(update(after)).toBe(after);
});

test.each([
  ["", "URL='a?b&c'\nPORT=1\n"],
  ["URL=x\n", "URL='a?b&c'\nPORT=1\n"],
  ['URL="x" # y\n', 'URL="a?b&c" # y\nPORT=1\n'],
  ["URL=`x`\n", "URL='a?b&c'\nPORT=1\n"],
  ["URL=x:$PORT\n", "URL='a?b&c'\nPORT=1\n"],
  ["B=$PORT\nA=$URL$PORT\n", "PORT=1\nB=$PORT\nURL='a?b&c'\nA=$URL$PORT\n"],
])("with a value that needs quotes, %j becomes %j", (before, after) => {
  const variables = new Map(Object.entries({ URL: "a?b&c", PORT: "1" }));
  for (const text of [before, after]) expect(updateDotenv(Buffer.from(text), variables).toString()).toBe(after);
});

test("a file keeps its encoding", () => {
  const encodings = [
    (text: string) => Buffer.from(text, "latin1"),
    (text: string) => Buffer.from(`\ufeff${text}`, "utf16le"),
    (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  ];
  for (const encode of encodings) {
    expect(updateDotenv(encode("A=café\r\nPORT=1\r\n"), PORT)).toEqual(encode("A=café\r\nPORT=3000\r\n"));
    expect(updateDotenv(encode("A=café\r\n"), PORT)).toEqual(encode("A=café\r\nPORT=3000\r\n"));
  }
});

test("a loader sees the new port and every other variable as before", () => {
  const value = fc.constantFrom("", "1", "a b", "1 # c", "'x'", '"a\nPORT=9\nb"', "'\nexport PORT=9\n'", '"#"');
  const assignment = fc.tuple(fc.constantFrom("", "export "), fc.constantFrom("PORT=", "A=", "B_PORT="), value);
  const line = fc.oneof(
    assignment.map((parts) => parts.join("")),
    fc.constantFrom("", "# PORT=5", '# "'),
  );
  forAll(fc.array(line), (lines) => {
    const before = lines.join("\n");
    expect(parseEnv(update(before))).toEqual({ ...parseEnv(before), PORT: "3000" });
  });
});

test("on any text, a second run changes nothing and no comment line is lost", () => {
  forAll(
    textFrom([..."\"'`\\=#:; \t\n\r1aя", "PORT", "PORT=", "\nPORT=", "export ", "\nA=", "$PORT", "\nPORT: "], 16),
    (text) => {
      const once = update(`# top\n${text}`);
      expect(once).toStartWith("# top\n");
      expect(once).toContain("3000");
      expect(update(once)).toBe(once);
    },
  );
});
