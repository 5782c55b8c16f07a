import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { loadConfig } from "../../src/config/config";
import { parseDuration } from "../../src/config/duration";
import { locateFolder } from "../../src/config/locations";
import { forAll, textFrom } from "../support/property";
import { Sandbox, sample } from "../support/sandbox";

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

test.each([
  ["0", 0],
  ["0s", 0],
  ["500ms", 500],
  ["1500us", 1.5],
  ["90m", 90 * MINUTE],
  ["1h30m", 90 * MINUTE],
  ["1.5h", 90 * MINUTE],
  [".5s", 500],
  ["+30d", 30 * DAY],
  ["1d12h", 36 * HOUR],
  ["1D 12 H", 36 * HOUR],
  ...["", "24", "-1h", "h", "1h30", "1w", "1M", "1,5h", "1..5h", "1e3s", "+", "1h-5m"].map((text) => [text, undefined]),
])("the duration %j is %p ms", (text, milliseconds) => {
  expect(parseDuration(text)).toBe(milliseconds);
});

test("a duration is the sum of its terms, and anything else is refused", () => {
  const units = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY };
  forAll(fc.array(fc.tuple(fc.nat(9999), fc.constantFrom(...Object.keys(units))), { minLength: 1 }), (terms) => {
    expect(parseDuration(terms.flat().join(""))).toBe(
      terms.reduce((sum, [amount, unit]) => sum + amount * units[unit], 0),
    );
  });
  forAll(textFrom([..."019.-hmsdx", "ms", "9".repeat(400)], 6), (text) => {
    const isValid = /^(0|((\d+\.?\d*|\.\d+)(ms|[hmsd]))+)$/.test(text);
    const duration = parseDuration(text);
    if (duration !== undefined) expect([isValid, Number.isFinite(duration) && duration >= 0]).toEqual([true, true]);
    else if (text.length < 400) expect(isValid).toBe(false);
  });
});

test.each([
  ["", { range: { start: 3000, end: 4000 }, freezePeriod: DAY, ttl: undefined, excluded: [] }],
  [
    sample("config.yaml"),
    { range: { start: 4100, end: 4200 }, freezePeriod: 12 * HOUR, ttl: { milliseconds: 30 * DAY } },
  ],
  ["freezePeriodMinutes: 90", { freezePeriod: 90 * MINUTE }],
  ["freezePeriodMinutes: 0", { freezePeriod: 0 }],
  ["freezePeriodMinutes: 90\nfreezePeriod: 0", { freezePeriod: 0 }],
  ['allocationTTL: "0"\nlog:', { ttl: undefined, log: undefined }],
  ["allocationTTL: off\nlog: off", { ttl: undefined, log: undefined }],
  ['allocationTTL: ""\nportEnd: 03500', { ttl: undefined, range: { start: 3000, end: 3500 } }],
  [
    "excludePorts: 80, 3500 - 3510",
    {
      excluded: [
        { start: 80, end: 80 },
        { start: 3500, end: 3510 },
      ],
    },
  ],
])("the config %j is understood", (text, expected) => {
  using box = new Sandbox();
  writeFileSync(box.configPath, text);
  expect(loadConfig(box.folder)).toMatchObject(expected);
});

test("macOS uses the Go tool's folder if it is there, and Windows uses APPDATA", () => {
  using box = new Sandbox();
  expect(locateFolder({}, "darwin", box.home)).toBe(box.folder);
  const old = box.dir("Library/Application Support/port-selector").path;
  expect(locateFolder({ XDG_CONFIG_HOME: "/xdg" }, "darwin", box.home)).toBe(old);
  expect(locateFolder({}, "linux", box.home)).toBe(box.folder);
  expect(locateFolder({ APPDATA: "/app", XDG_CONFIG_HOME: "/xdg" }, "win32", box.home)).toBe(
    join("/app", "port-selector"),
  );
});
