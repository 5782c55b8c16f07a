import { expect, test } from "bun:test";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { holdsText, writePieces } from "../../src/system/chunks";
import { Sandbox } from "../support/sandbox";

const line = (index: number) => `${index}: ${["plain", "café", "商店", "😀"][index % 4].repeat(index % 50)}\n`;

test.each([
  ["nothing", []],
  ["one short piece", ["a"]],
  ["exactly one buffer", ["a".repeat(65_536)]],
  ["many pieces in several scripts", Array.from({ length: 3000 }, (_, index) => line(index))],
  ["a piece larger than the buffer", ["before", "😀".repeat(40_000), "", "after"]],
])("%s is written whole, and any change to it is noticed", (_, pieces) => {
  using box = new Sandbox();
  const [path, text] = [join(box.root, "file"), pieces.join("")];
  const descriptor = openSync(path, "w");
  writePieces(descriptor, pieces);
  closeSync(descriptor);
  const bytes = readFileSync(path);
  expect(bytes.equals(Buffer.from(text))).toBe(true);
  expect(holdsText(path, text)).toBe(true);
  expect(holdsText(path, `${text}x`)).toBe(false);

  for (const at of [0, 65_535, 65_536, bytes.length - 1].filter((offset) => offset in bytes)) {
    writeFileSync(path, bytes.with(at, bytes[at] ^ 1));
    expect(holdsText(path, text), `byte ${at}`).toBe(false);
  }
  writeFileSync(path, `${text}x`);
  expect(holdsText(path, text)).toBe(false);
});
