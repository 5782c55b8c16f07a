// The parts of the Windows reader that call nothing, and so run anywhere.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { run } from "../../scripts/release/run";
import { temporaryFolder } from "../../scripts/temporary-folder";
import { commandLine, shell, splitCommandLine } from "../../src/platform/windows/command-line";
import { PARAMETERS_32, TCP_ROW, TCP6_ROW } from "../../src/platform/windows/layouts";
import { ProcessParameters } from "../../src/platform/windows/parameters";
import { WindowsProcess } from "../../src/platform/windows/process";
import { parseConnections, parseSocketTable } from "../../src/platform/windows/socket-table";
import { testIf, tool } from "../support/needs";
import { forAll, textFrom } from "../support/property";

function compiledTable(...flags: string[]): Buffer {
  using folder = temporaryFolder();
  const [object, bytes] = [join(folder.path, "table.o"), join(folder.path, "table")];
  run(["x86_64-w64-mingw32-gcc", "-c", ...flags, join(import.meta.dir, "windows-tables.c"), "-o", object]);
  run(["x86_64-w64-mingw32-objcopy", "-O", "binary", "--only-section=.data", object, bytes]);
  return readFileSync(bytes);
}

testIf(tool("x86_64-w64-mingw32-gcc"))("a socket table gives each row's address, port and PID", () => {
  const ipv4 = compiledTable();
  expect(parseSocketTable(ipv4, TCP_ROW)).toMatchObject([
    { address: "127.0.0.1", port: 3000, pid: 4312 },
    { address: "0.0.0.0", port: 80, pid: 4 },
  ]);
  expect(parseSocketTable(compiledTable("-DIPV6"), TCP6_ROW)).toMatchObject([
    { address: "::1", port: 5173, pid: 70000 },
    { address: "::", port: 65535, pid: 4 },
  ]);
  expect(parseSocketTable(ipv4.subarray(0, 40), TCP_ROW)).toBeUndefined();
});

testIf(tool("x86_64-w64-mingw32-gcc"))("a table of connections gives the established ones within this machine", () => {
  expect(parseConnections(compiledTable("-DCONNECTIONS"), TCP_ROW)).toEqual([{ pid: 4312, port: 3000 }]);
  expect(parseConnections(compiledTable("-DCONNECTIONS", "-DIPV6"), TCP6_ROW)).toEqual([{ pid: 70000, port: 5173 }]);
});

test.each([
  ["older", { pid: 8, started: 999 }, 8],
  ["as old", { pid: 8, started: 1000 }, 8],
  ["younger", { pid: 8, started: 1001 }, undefined],
  ["gone", undefined, undefined],
])("the process with a parent's ID is %s", (_, holder, parent) => {
  const find = (pid: number) => (pid === 8 ? holder : undefined);
  expect(new WindowsProcess({ pid: 12, started: 1000, creator: 8 }, find).parent).toBe(parent);
});

/** A 32-bit process's memory, with its PEB at 0. Whatever is not set holds rubbish. */
function memory32(environment: string, environmentSize = 2 * environment.length) {
  const bytes = Buffer.alloc(0x1000, 0xee);
  const text = (field: number, address: number, value: string) => {
    bytes.writeUInt16LE(bytes.write(value, address, "utf16le"), field);
    bytes.writeUInt32LE(address, field + 4);
  };
  bytes.writeUInt32LE(0x100, 0x10);
  text(0x124, 0x500, "C:\\мой shop\\");
  text(0x140, 0x600, "node server.js");
  bytes.writeUInt32LE(0x700, 0x148);
  bytes.writeUInt32LE(environmentSize, 0x390);
  bytes.write(environment, 0x700, "utf16le");
  const read = (address: bigint, size: number) =>
    Number(address) + size <= bytes.length ? bytes.subarray(Number(address), Number(address) + size) : undefined;
  return new ProcessParameters(read, PARAMETERS_32, 0n);
}

test("a 32-bit process's parameters are read with 32-bit pointers", () => {
  const parameters = memory32("=C:=C:\\\0A=1\0Launch=x=я\0\0STALE=1\0\0");
  expect([parameters.directory(), parameters.commandLine()]).toEqual(["C:\\мой shop\\", "node server.js"]);
  expect(["LAUNCH", "LAUNC", "STALE"].map((name) => parameters.variable(name))).toEqual(["x=я", undefined, undefined]);
});

test("memory that cannot be read, or makes no sense, gives nothing", () => {
  for (const size of [0, 0x2000, 0xffffffff]) expect(memory32("A=1\0\0", size).variable("A")).toBeUndefined();
  const closed = new ProcessParameters(() => undefined, PARAMETERS_32, 0n);
  expect([closed.directory(), closed.commandLine(), closed.variable("A")]).toEqual([undefined, undefined, undefined]);
});

const lineOf = (program: string, ...args: string[]) => commandLine({ program, argv: ["", ...args] }).words.join(" ");

const batchArguments = (...args: string[]) => lineOf("x.cmd", ...args).replace(/^.*?""x\.cmd" ?(.*)"$/s, "$1");

const ANY_ARGUMENTS = fc.array(textFrom(["a", " ", "\t", '"', "\\", "&", "^", "=", "я"], 6), { maxLength: 4 });

test.each([
  ['p "a b c" d e', ["p", "a b c", "d", "e"]],
  ['p "ab\\"c" "\\\\" d', ["p", 'ab"c', "\\", "d"]],
  ['p a\\\\\\b d"e f"g h', ["p", "a\\\\\\b", "de fg", "h"]],
  ['p a\\\\\\"b c', ["p", 'a\\"b', "c"]],
  ['p a\\\\\\\\"b c" d', ["p", "a\\\\b c", "d"]],
  ['p a"b"" c d', ["p", 'ab" c d']],
  ['"C:\\a b\\"node.exe  ""\t x ', ["C:\\a b\\node.exe", "", "x"]],
])("the line %s is split as the C runtime does", (line, args) => {
  expect(splitCommandLine(line)).toEqual(args);
});

test("a program gets its arguments back, directly or through a batch file", () => {
  forAll(ANY_ARGUMENTS, (args) => {
    expect(splitCommandLine(lineOf("C:\\a b\\node.exe", ...args))).toEqual(["C:\\a b\\node.exe", ...args]);
    expect(splitCommandLine(`node ${batchArguments(...args)}`)).toEqual(["node", ...args]);
  });
});

test("nothing that cmd.exe acts on lies outside the quotes of a batch file's arguments", () => {
  forAll(ANY_ARGUMENTS, (args) => expect(batchArguments(...args).replace(/"[^"]*"/g, "")).toMatch(/^[a\\ ]*$/));
});

test("a batch file's arguments are quoted once, and expand no variable", () => {
  expect(lineOf("C:\\a b\\NPM.CMD", "dev", "--port=80", "x&y", "", 'q"\\', "%OS%")).toEndWith(
    String.raw` /e:on /v:off /d /s /c ""C:\a b\NPM.CMD" dev "--port=80" "x&y" "" "q""\\" "%%cd:~,%OS%%cd:~,%""`,
  );
  expect(() => lineOf("npm.cmd", "a\nb")).toThrow("line break");
});

test("the shell's line is not escaped", () => {
  const [program, ...args] = shell('"a b" \\"%C%" & d');
  expect(lineOf(program, ...args)).toEndWith('cmd.exe /d /s /c ""a b" \\"%C%" & d"');
  expect(() => lineOf(program, ...args.with(-1, "a\nb"))).toThrow("line break");
});
