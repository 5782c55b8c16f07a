import { expect } from "bun:test";
import { chmodSync, chownSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { testIf, tool } from "../support/needs";
import { Sandbox } from "../support/sandbox";
import { asNobody, namespaces, publicBinary, secondUser } from "../support/system";

const UID = 4321;
const withSudo = testIf(...secondUser, namespaces, tool("sudo"));

/** Runs shell commands as `dev`, who has an account and may use sudo in a mount namespace only. */
function loginAsDev(box: Sandbox) {
  const etc = join(box.root, "etc");
  mkdirSync(etc);
  const files = {
    passwd: `root:x:0:0::${box.root}/root:/bin/sh\ndev:x:${UID}:${UID}::${box.home}:/bin/sh\n`,
    shadow: "root:*:19000::::::\ndev:*:19000::::::\n",
    sudoers: "Defaults !fqdn, !syslog, !use_pty\ndev ALL=(ALL) NOPASSWD:SETENV: ALL\n",
  };
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(etc, name), text, { mode: name === "passwd" ? 0o644 : 0o440 });
  const mounts = Object.keys(files).map((name) => `mount --bind ${etc}/${name} /etc/${name}`);
  const login = `${mounts.join(" && ")} && exec setpriv --reuid=${UID} --regid=${UID} --clear-groups sh -c "$0"`;
  const env = { PATH: "/usr/bin:/bin", P: publicBinary(box) };
  const shop = box.dir("shop").with({ env });
  Bun.spawnSync(["chown", "-R", `${UID}:${UID}`, box.home]);
  return (script: string) => shop.exec(["unshare", "--mount", "/bin/sh", "-c", login, script]);
}

function ownedByRoot(box: Sandbox): string {
  return Bun.spawnSync(["find", box.home, "-uid", "0", "-o", "-gid", "0"]).stdout.toString();
}

for (const sudo of ["sudo", "sudo -E"]) {
  withSudo(`${sudo} gives the user's own ports, and leaves nothing of root's`, () => {
    using box = new Sandbox();
    box.dir("shop").write(".port-selector.yaml", `portStart: ${box.ports[0]}\nportEnd: ${box.ports[9]}`);
    rmSync(join(box.home, ".config"), { recursive: true });
    const asDev = loginAsDev(box);
    const [a, b] = box.ports;
    const script = `${sudo} $P; $P; $P --name api; ${sudo} $P --name api; ${sudo} $P --env-file .env; ${sudo} $P -- id -u`;
    expect(asDev(script)).toEqual({
      stdout: `${a}\n${a}\n${b}\n${b}\nSet PORT=${a} in .env\n0\n`,
      stderr: "",
      code: 0,
    });
    expect([box.recordedPorts(), ownedByRoot(box)]).toEqual([[a, b], ""]);
  });

  withSudo(`under ${sudo}, launches and their logs are the user's`, () => {
    using box = new Sandbox();
    const script = `${sudo} $P -- true; ${sudo} $P --start -- sh -c 'echo failed; exit 1' 2>/dev/null; $P --logs`;
    expect(loginAsDev(box)(script)).toMatchObject({ stdout: "failed\n", code: 0 });
    expect([
      readdirSync(join(box.folder, "launches"))
        .join()
        .match(/\.json/g).length,
      ownedByRoot(box),
    ]).toEqual([2, ""]);
  });

  withSudo(`under ${sudo}, log: cannot reach a file that the user could not write`, () => {
    using box = new Sandbox();
    const guarded = join(box.root, "guarded");
    writeFileSync(guarded, "root's");
    chmodSync(guarded, 0o664);
    box.configure(`log: ${guarded}`);
    expect(loginAsDev(box)(`${sudo} $P`)).toMatchObject({
      stderr: expect.stringContaining("cannot write the log"),
      code: 0,
    });
    expect(readFileSync(guarded, "utf8")).toBe("root's");
  });
}

testIf(...secondUser)(
  "root without sudo works in another user's folder as that user, and still sees every process",
  async () => {
    using box = new Sandbox();
    const user = asNobody(box.dir("shop"));
    const port = box.dir("shop").port();
    await box.dir("shop").serve(port);
    expect([ownedByRoot(box), box.dir("shop").run("--check").code]).toEqual(["", 0]);
    expect(user.port("--name", "api")).toBe(port + 1);
  },
);

testIf(...secondUser)("root without capabilities finds another user's folder read-only", () => {
  using box = new Sandbox();
  const port = asNobody(box.dir("shop")).port();
  const wrapper = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"];
  const stderr = expect.stringContaining("PORT_SELECTOR_HOME");
  expect(
    box
      .dir("shop")
      .with({ wrapper, binary: publicBinary(box) })
      .run(),
  ).toEqual({ stdout: `${port}\n`, stderr, code: 0 });
});

testIf(...secondUser)("--env-file keeps the file's owner and group", () => {
  using box = new Sandbox();
  const path = box.dir("shop").write(".env", "A=1\n", 0o640);
  chownSync(path, UID, 77);
  box.dir("shop").ok("--env-file", ".env");
  expect(statSync(path)).toMatchObject({ uid: UID, gid: 77, mode: 0o100640 });
});
