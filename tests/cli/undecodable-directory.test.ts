import { expect } from "bun:test";
import { linux, testIf, tool } from "../support/needs";
import { BINARY, Sandbox } from "../support/sandbox";

const test = testIf(linux, tool("bash"));

/** Runs in a directory whose name is Latin-1, which only a shell can enter. */
function runInside(box: Sandbox, ...args: string[]) {
  const script = `name=$'caf\\xe9'; /bin/mkdir -p $name/sub; (cd $name && "$0" "$@"); code=$?; /bin/rm -r $name; exit $code`;
  return box.dir("").exec(["bash", "-c", script, BINARY, ...args]);
}

test("the commands that span all directories work in one whose name is not UTF-8", () => {
  using box = new Sandbox();
  const port = box.dir("shop").port();
  for (const [args, expected] of [
    [["--list"], `${port}  ~/shop`],
    [["--list", "--name", "main"], `${port}  ~/shop`],
    [["--scan"], "No new ports"],
    [["--refresh"], "No external"],
    [["--prune"], "Nothing to prune"],
    [["-C", `${box.home}/shop`], `${port}\n`],
    [["-C", "../shop", "--peek"], `${port}\n`],
    [["--forget-all"], "Cleared 1"],
  ]) {
    expect(runInside(box, ...args)).toEqual({ code: 0, stderr: "", stdout: expect.stringContaining(expected) });
  }
});

test("the others refuse it, even beside a directory that is spelt as we would decode it", () => {
  using box = new Sandbox();
  const port = box.dir("caf\ufffd").port();
  for (const args of [[], ["--forget"], ["--peek"], ["-C", "."], ["--forget", "-C", "sub"]]) {
    expect(runInside(box, ...args)).toEqual({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("not valid UTF-8"),
    });
  }
  expect(box.recordedPorts()).toEqual([port]);
});
