import { expect, test } from "bun:test";
import { ARCHIVES } from "../../scripts/release/files";
import { homebrewFormula } from "../../scripts/release/formula";
import { Sandbox } from "../support/sandbox";
import { pushedTag, releaseScript, writeReleaseFiles } from "./support/scripts";

const TOKEN = "not-a-real-token";

function formulaOf(version: string): string {
  return homebrewFormula({ version, repository: "acme/ports" }, new Map(ARCHIVES.map((name) => [name, "0"])));
}

/** An empty tap in a bare repository, to which git sends what is meant for GitHub. */
class Tap extends Sandbox {
  bare = this.dir("github/acme/homebrew-tap.git");

  constructor() {
    super();
    this.provide("git");
    this.redirectGitHubTo(this.dir("github").path);
    this.git("init", "--bare");
  }

  redirectGitHubTo(url: string) {
    this.dir(".").write(".gitconfig", `[url "${url}/"]\ninsteadOf = https://github.com/\n`);
  }

  git(...args: string[]): string {
    return this.bare.exec(["git", ...args]).stdout;
  }

  subjects(): string[] {
    return this.git("log", "--all", "--format=%s").split("\n").filter(Boolean);
  }

  update(version: string, token = TOKEN) {
    const checkout = this.dir("checkout").with({
      env: { ...pushedTag(`v${version}`), HOMEBREW_TAP_TOKEN: token },
    });
    writeReleaseFiles(checkout, { "port-selector.rb": formulaOf(version) });
    return checkout.spawn(releaseScript("update-tap.ts")).finished;
  }
}

test("each release is one commit, from the first into an empty tap", async () => {
  using tap = new Tap();
  expect(await tap.update("1.9.0")).toEqual({
    code: 0,
    stdout: "acme/homebrew-tap now has 1.9.0\n",
    stderr: "",
  });
  await tap.update("1.10.0");
  expect(tap.subjects()).toEqual(["port-selector 1.10.0", "port-selector 1.9.0"]);
  expect(tap.git("show", "HEAD:Formula/port-selector.rb")).toBe(formulaOf("1.10.0"));
});

test.each([
  ["already has 1.9.0", "1.9.0", TOKEN],
  ["keeps the newer 1.9.0", "1.8.1", TOKEN],
  ["2.0.0-rc.1 is a pre-release", "2.0.0-rc.1", TOKEN],
  ["HOMEBREW_TAP_TOKEN is not set", "2.0.0", ""],
])("the tap is left alone: %s", async (reason, version, token) => {
  using tap = new Tap();
  await tap.update("1.9.0");
  expect(await tap.update(version, token)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(reason),
  });
  expect(tap.subjects()).toEqual(["port-selector 1.9.0"]);
});

test("the token goes to the server, and into no message when it is refused", async () => {
  using tap = new Tap();
  const sent = new Set<string>();
  using server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch({ headers }) {
      sent.add(headers.get("authorization"));
      return new Response("", { status: 403 });
    },
  });
  tap.redirectGitHubTo(server.url.origin);
  const { code, stdout, stderr } = await tap.update("1.9.0");
  const encoded = btoa(`x-access-token:${TOKEN}`);
  expect([...sent]).toEqual([`Basic ${encoded}`]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^error: could not update acme\/homebrew-tap[\s\S]*403/);
  for (const secret of [TOKEN, encoded]) expect(stdout + stderr).not.toContain(secret);
});
