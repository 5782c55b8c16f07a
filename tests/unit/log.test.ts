// A reader of a log, while its writer fills one file after another.
import { expect, test } from "bun:test";
import { appendFileSync, renameSync, writeFileSync } from "node:fs";
import { LogReader, LogWriter } from "../../src/launches/log";
import { LaunchRecords } from "../../src/launches/records";
import { Sandbox } from "../support/sandbox";

const LAUNCH = { id: "a-1", directory: "/shop" };
const MIB = 1024 * 1024;

function logIn(box: Sandbox) {
  const records = new LaunchRecords(box.folder, (work) => work());
  const [writer, reader] = [new LogWriter(LAUNCH, records), new LogReader(LAUNCH, records)];
  box.defer(() => reader[Symbol.dispose]());
  const read = () => {
    const pieces = [];
    for (let piece = reader.read(); piece.length > 0; piece = reader.read()) pieces.push(piece);
    return Buffer.concat(pieces).toString();
  };
  /** Writes 1 MiB of each letter. */
  const write = (letters: string) => [...letters].forEach((letter) => void writer.write(Buffer.alloc(MIB, letter)));
  const readLetters = () => Array.from(read().matchAll(/(.).{1048575}|(.)/gs), ([, letter]) => letter ?? "?").join("");
  return { reader, read, write, readLetters, path: records.pathOf(LAUNCH, "log") };
}

const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

test.each([[[1, 30]], [[16, 1, 15, 1]], [[15, 3, 20]]])(
  "loses and repeats nothing, when it reads after %j MiB",
  (steps) => {
    using box = new Sandbox();
    const { reader, write, readLetters } = logIn(box);
    const rest = [...LETTERS];
    for (const count of steps) {
      const letters = rest.splice(0, count).join("");
      write(letters);
      expect([readLetters(), reader.hasSkipped]).toEqual([letters, false]);
    }
  },
);

test("goes on with all that is left, and says so, when it has fallen two files behind", () => {
  using box = new Sandbox();
  const { reader, write, readLetters } = logIn(box);
  write("ab");
  readLetters();
  write(LETTERS.slice(2, 34));
  expect([readLetters(), reader.hasSkipped]).toEqual([LETTERS.slice(16, 34), true]);
});

test("follows a log that is renamed, as release 958fac0 does, and one that the user empties", () => {
  using box = new Sandbox();
  const { read, path } = logIn(box);
  const texts = [
    () => appendFileSync(path, "one"),
    () => [appendFileSync(path, "two"), renameSync(path, `${path}.1`)],
    () => writeFileSync(path, "three"),
    () => writeFileSync(path, "4"),
  ].map((change) => [change(), read()][1]);
  expect(texts).toEqual(["one", "two", "three", "4"]);
});
