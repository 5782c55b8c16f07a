import { expect, test } from "bun:test";
import { join } from "node:path";
import { version } from "../../package.json";
import { PROJECT_ROOT } from "../../scripts/compile";
import { repository } from "../support/git";
import { type Directory, Sandbox } from "../support/sandbox";
import { pushedTag } from "./support/scripts";

function askForRelease(checkout: Directory) {
  const module = JSON.stringify(join(PROJECT_ROOT, "scripts/release/release.ts"));
  return checkout.exec([process.execPath, "--print", `JSON.stringify(require(${module}).currentRelease())`]);
}

function releaseOf(checkout: Directory) {
  return JSON.parse(askForRelease(checkout).stdout);
}

test("outside git and GitHub, the release is package.json's version and has no owner", () => {
  using box = new Sandbox();
  expect(releaseOf(box.dir("source"))).toEqual({ version, repository: "OWNER/port-selector" });
});

test.each([
  [[], version],
  [["nightly", "very-good"], version],
  [["v8.1.0"], "8.1.0"],
  [["v8.1.0", "v8.1.0-rc.2"], "8.1.0"],
])("a commit tagged %j is version %s", (tags, expected) => {
  using box = new Sandbox();
  box.provide("git");
  const { main } = repository(box, "checkout");
  for (const tag of tags) main.exec(["git", "tag", tag]);
  expect(releaseOf(main).version).toBe(expected);
});

test("the tag of an earlier commit does not count", () => {
  using box = new Sandbox();
  box.provide("git");
  const { main } = repository(box, "checkout");
  main.exec(["git", "tag", "v8.1.0"]);
  main.exec(["git", "-c", "user.name=a", "-c", "user.email=a@example.invalid", "commit", "--allow-empty", "-m", "b"]);
  expect(releaseOf(main).version).toBe(version);
});

test("on GitHub, the pushed tag and the repository name the release", () => {
  using box = new Sandbox();
  const checkout = box.dir("checkout").with({ env: pushedTag("v8.2.0-rc.1") });
  expect(releaseOf(checkout)).toEqual({ version: "8.2.0-rc.1", repository: "acme/ports" });
  expect(releaseOf(checkout.with({ env: { GITHUB_REF_TYPE: "branch" } })).version).toBe(version);
});

test("a pushed tag that is no version is refused", () => {
  using box = new Sandbox();
  const { code, stderr } = askForRelease(box.dir("checkout").with({ env: pushedTag("v8") }));
  expect(code).toBe(1);
  expect(stderr).toContain("the tag 'v8' is not a version");
});
