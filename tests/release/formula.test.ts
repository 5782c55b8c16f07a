import { expect, test } from "bun:test";
import { join } from "node:path";
import { ARCHIVES } from "../../scripts/release/files";
import { homebrewFormula } from "../../scripts/release/formula";
import { run } from "../../scripts/release/run";
import { testIf, tool } from "../support/needs";
import { Sandbox } from "../support/sandbox";

const RELEASE = { version: "2.3.4", repository: "acme/ports" };
const CHECKSUMS = new Map(ARCHIVES.map((archive, index) => [archive, String(index).repeat(64)]));

testIf(tool("ruby"))("ruby accepts the formula", () => {
  expect(run(["ruby", "-c"], { input: homebrewFormula(RELEASE, CHECKSUMS) })).toBe("Syntax OK\n");
});

for (const [system, processor, platform] of [
  ["macos", "arm", "darwin-arm64"],
  ["macos", "intel", "darwin-amd64"],
  ["linux", "arm", "linux-arm64"],
  ["linux", "intel", "linux-amd64"],
]) {
  testIf(tool("ruby"))(`on ${system} and ${processor} the formula downloads ${platform}`, () => {
    using box = new Sandbox();
    const formula = box.dir("tap").write("port-selector.rb", homebrewFormula(RELEASE, CHECKSUMS));
    const archive = `port-selector-${platform}.tar.gz`;
    expect(run(["ruby", join(import.meta.dir, "fixtures/homebrew.rb"), formula, system, processor])).toBe(
      `${CHECKSUMS.get(archive)}  https://github.com/acme/ports/releases/download/v2.3.4/${archive}\n`,
    );
  });
}

test("a missing checksum is named", () => {
  expect(() => homebrewFormula(RELEASE, new Map())).toThrow("checksum of port-selector-darwin-arm64.tar.gz");
});
