// When `--kill` cannot free a port, it names the true cause.
import { describe, expect, test } from "bun:test";
import { testIf } from "../support/needs";
import { pidNamespaces } from "../support/processes";
import { type Directory, until } from "../support/sandbox";
import { answers, SERVE } from "../support/servers";
import { asNobody, namespaces, secondUser } from "../support/system";
import { naming, withLine } from "./support/output";
import { program } from "./support/program";
import { servingBox, sh } from "./support/serving";

describe("in a sandbox that shares our folder", () => {
  const sandboxed = (directory: Directory, ...more: string[]) =>
    directory.with({ wrapper: ["unshare", "--pid", "--fork", "--mount-proc", ...more] });
  const unseen = withLine("warning", "cannot see server 'main'", "left running", "sandbox");

  testIf(pidNamespaces, namespaces)("it says that it cannot see the host's server", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port("--start", ...sh(SERVE));
    for (const action of ["--kill", "--kill-all"])
      expect(sandboxed(shop, "--net").run(action)).toMatchObject({ stderr: unseen, code: 0 });
    expect(sandboxed(shop).run("--kill")).toEqual({ stdout: "", stderr: unseen, code: 4 });
    expect(await answers(port)).toBe(true);

    shop.ok("--kill");
    sandboxed(shop, "--net").ok("--kill");
  });
});

testIf(...secondUser)("after sudo, it names the user and the command to run", async () => {
  using box = servingBox();
  const asRoot = box.dir("shop");
  const asUser = asNobody(asRoot);
  const port = asRoot.port("--start", ...sh(SERVE));
  const { stderr, code } = asUser.run("--kill");
  expect([stderr, code]).toEqual([naming("user root", "\n    sudo port-selector --kill -C ~/shop\n"), 4]);
  expect([stderr.includes("sandbox"), await answers(port)]).toEqual([false, true]);
});

describe.concurrent("a server that is started while it is ending", () => {
  /** The old server closes its port at SIGTERM, and ends once there is a file `stop`. */
  async function whileEnding(shop: Directory, startAgain: (port: number) => unknown) {
    const body = `const server = listen(process.env.PORT);
      process.on("SIGTERM", () => {
        server.stop(true);
        setInterval(() => require("node:fs").existsSync("stop") && process.exit(), 10);
      });`;
    const port = shop.port();
    // Its parent ends at once, which leaves process 1 above it.
    shop.exec(["sh", "-c", `PORT=${port} ${program(shop, "old.js", body).join(" ")} >/dev/null 2>&1 &`]);
    await until(() => answers(port));
    const kill = shop.start("--kill", "--timeout", "600");
    await until(async () => !(await answers(port)));
    await startAgain(port);
    await until(() => answers(port));
    shop.write("stop", "");
    const outcome = await kill.finished;
    expect([outcome.stderr.includes("pid=1)"), await answers(port)]).toEqual([false, true]);
    return outcome;
  }

  test("by --start is put down to that", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const outcome = await whileEnding(shop, () => shop.port("--start", ...sh(SERVE)));
    expect(outcome).toMatchObject({ stderr: withLine("error", "another port-selector command"), code: 2 });
  });

  test("by hand is not put down to process 1", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const outcome = await whileEnding(shop, (port) => shop.exec(["sh", "-c", `${SERVE} ${port} >/dev/null 2>&1 &`]));
    expect(outcome).toMatchObject({ stderr: withLine("error", "another command"), code: 2 });
  });
});
