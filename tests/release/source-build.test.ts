import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT } from "../../scripts/compile";
import { Sandbox } from "../support/sandbox";

/** Builds as if on that machine, with a stand-in for codesign that notes its calls and exits with `status`. */
function buildOn(platform: string, arch: string, status = 0) {
  using box = new Sandbox();
  const out = box.dir("out");
  const [binary, calls] = ["port-selector", "calls"].map((name) => join(out.path, name));
  box.script("codesign", `[ -x '${binary}' ] && echo "$*" >>'${calls}'; exit ${status}`);
  const [module, ...args] = [join(PROJECT_ROOT, "scripts/source-build.ts"), binary, { platform, arch }].map((value) =>
    JSON.stringify(value),
  );
  const { code } = out.exec([process.execPath, "--eval", `require(${module}).buildFromSource(${args})`]);
  return { code, calls: existsSync(calls) ? out.read("calls").replaceAll(binary, "BINARY") : "" };
}

test("a source build on an Intel Mac is signed, and fails if it cannot be", () => {
  expect(buildOn("darwin", "x64")).toEqual({ code: 0, calls: "--force --sign - BINARY\n--verify BINARY\n" });
  expect(buildOn("darwin", "x64", 1).code).toBe(1);
});

test.each([
  ["darwin", "arm64"],
  ["linux", "x64"],
])("a source build on %s %s needs no codesign", (platform, arch) => {
  expect(buildOn(platform, arch)).toEqual({ code: 0, calls: "" });
});
