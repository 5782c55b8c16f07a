import { describe, expect } from "bun:test";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { parse } from "yaml";
import { linux, testIf, tool } from "../support/needs";
import { BINARY, sample } from "../support/sandbox";
import { FILES, type Files, filesWrittenBy, reopening, SCENARIOS, transcriptOf } from "./scenarios";

const RELEASED = join(import.meta.dir, "../samples/released");

// The samples were recorded on Linux, where a plain lookup can name a listener.
const test = testIf(linux, tool("git"));

const timeless = (text: string) => text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, "TIME");

describe.each(readdirSync(RELEASED))("as release %s did", (release) => {
  const recorded = (name: string) => sample(join("released", release, name));
  const files = Object.fromEntries(FILES.map((name) => [name, recorded(name)])) as Files;
  const scenarios = { ...SCENARIOS, reopening: reopening(files) };

  for (const file of readdirSync(join(RELEASED, release, "transcript"))) {
    test(`prints and exits in ${file}`, async () => {
      const transcript = await transcriptOf(BINARY, scenarios[basename(file, ".txt")]);
      expect(transcript).toBe(recorded(join("transcript", file)));
    });
  }

  test("logs the same lines, and stores at least the same fields and settings", async () => {
    const today = await filesWrittenBy(BINARY);
    expect(timeless(today["port-selector.log"])).toBe(timeless(files["port-selector.log"]));
    expect(parse(timeless(today["allocations.yaml"]))).toMatchObject(parse(timeless(files["allocations.yaml"])));
    expect(parse(today["config.yaml"])).toMatchObject(parse(files["config.yaml"]));
  });
});
