import { describe, expect, test } from "bun:test";
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { checksumsOf, formatChecksums } from "../../scripts/release/checksums";
import { installerFor } from "../../scripts/release/installer";
import { ALL_PLATFORMS, archiveName, platformName } from "../../scripts/release/platforms";
import { run } from "../../scripts/release/run";
import { linux, testIf, tool } from "../support/needs";
import { until } from "../support/sandbox";
import { INSTALL_SCRIPT, Machine } from "./support/installing";

const UNIX_PLATFORMS = ALL_PLATFORMS.filter(({ os }) => os !== "windows");
const ARCHIVE = "port-selector-linux-amd64.tar.gz";
const OLD_BINARY = "#!/bin/sh\necho old\n";

/** A Linux machine, and a release of version 2.3.4 whose small programs tell their platform. */
function setUp({ tools = undefined as string[] | undefined, program = "" } = {}) {
  const machine = new Machine(tools);
  machine.pretendToBe("Linux", "x86_64");
  const release = machine.dir("../release");
  const contents = machine.dir("../contents");
  for (const platform of UNIX_PLATFORMS) {
    const body = `if [ "$1" = --version ]; then echo port-selector version 2.3.4; else echo ${platformName(platform)}; fi`;
    contents.write("port-selector", `#!/bin/sh\n${program || body}\n`, 0o755);
    run(["tar", "-czf", join(release.path, archiveName(platform)), "port-selector"], { cwd: contents.path });
  }
  release.write("checksums.txt", formatChecksums(checksumsOf(release.path, UNIX_PLATFORMS.map(archiveName))));
  return Object.assign(machine, { release, served: { PORT_SELECTOR_BASE_URL: machine.serve(release) } });
}

/** Expects a failure that leaves an older binary as it was and nothing beside it, and gives stderr. */
async function refusal(machine: Machine, env: Record<string, string>, command?: string[]) {
  machine.here.write(".local/bin/port-selector", OLD_BINARY, 0o755);
  const { code, stdout, stderr } = await machine.install(env, command);
  expect({ code, stdout }, stderr).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/error: .+\nhint: .+\nNothing was installed.\n$/);
  expect(readFileSync(machine.installed, "utf8")).toBe(OLD_BINARY);
  expect(machine.traces()).toEqual(["port-selector"]);
  return stderr;
}

testIf(tool("shellcheck"))("shellcheck finds nothing in install.sh as POSIX sh", () => {
  expect(run(["shellcheck", "--shell=sh", INSTALL_SCRIPT])).toBe("");
});

describe("installing", () => {
  test.each([
    ["Linux", "x86_64", "GNU libc", "linux-amd64"],
    ["Linux", "aarch64", "GNU libc", "linux-arm64"],
    ["Linux", "x86_64", "musl libc", "linux-amd64-musl"],
    ["Linux", "aarch64", "musl libc", "linux-arm64-musl"],
    ["Darwin", "x86_64", "", "darwin-amd64"],
    ["Darwin", "arm64", "", "darwin-arm64"],
  ])("%s on %s with '%s' gets %s", async (system, processor, libc, expected) => {
    using machine = setUp();
    machine.pretendToBe(system, processor, libc);
    const { code, stdout } = await machine.install(machine.served);
    expect({ code, stdout }).toEqual({
      code: 0,
      stdout: `Installed port-selector version 2.3.4 as ${machine.installed}\n`,
    });
    expect(run([machine.installed])).toBe(`${expected}\n`);
    expect(machine.traces()).toEqual(["port-selector"]);
  });

  test("a shell under Rosetta gets the native build", async () => {
    using machine = setUp();
    machine.pretendToBe("Darwin", "x86_64");
    machine.setTool("sysctl", '[ "$2" = sysctl.proc_translated ] && echo 1');
    await machine.install(machine.served);
    expect(run([machine.installed])).toBe("darwin-arm64\n");
  });

  test("INSTALL_DIR may be relative, new and oddly named", async () => {
    using machine = setUp();
    expect((await machine.install({ ...machine.served, INSTALL_DIR: "-my $tools/bin/" })).code).toBe(0);
    expect(run([join(machine.home, "-my $tools/bin/port-selector")])).toBe("linux-amd64\n");
    expect(existsSync(machine.installDir)).toBe(false);
  });

  test.each(["", "file://"])("the release may be a local folder, written as '%sPATH/'", async (scheme) => {
    using machine = setUp();
    await machine.install({ PORT_SELECTOR_BASE_URL: `${scheme}${machine.release.path}/` });
    expect(run([machine.installed])).toBe("linux-amd64\n");
  });

  test("an old binary is replaced, not written into", async () => {
    using machine = setUp();
    machine.here.write(".local/bin/port-selector", OLD_BINARY, 0o755);
    linkSync(machine.installed, join(machine.home, "still-running"));
    await machine.install(machine.served);
    expect(run([machine.installed])).toBe("linux-amd64\n");
    expect(machine.here.read("still-running")).toBe(OLD_BINARY);
  });

  testIf(tool("wget"), tool("shasum"))("wget and shasum will do", async () => {
    using machine = setUp({ tools: ["wget", "shasum"] });
    await machine.install(machine.served);
    expect(run([machine.installed])).toBe("linux-amd64\n");
  });

  testIf(linux, tool("busybox"))("BusyBox alone will do, as on Alpine", async () => {
    using machine = setUp({ tools: [] });
    const busybox = Bun.which("busybox");
    for (const applet of run([busybox, "--list"]).trim().split("\n")) {
      if (applet !== "uname") machine.setTool(applet, `exec ${busybox} ${applet} "$@"`);
    }
    const { code, stderr } = await machine.install(machine.served, [busybox, "sh", INSTALL_SCRIPT]);
    expect(code, stderr).toBe(0);
    expect(run([machine.installed])).toBe("linux-amd64\n");
  });
});

describe("the installer of a release", () => {
  test.each([
    ["", "latest/download"],
    ["2.3.4", "download/v2.3.4"],
    ["v2.3.4", "download/v2.3.4"],
  ])("fetches version '%s' from its own repository's releases/%s", async (version, path) => {
    using machine = setUp();
    const recordAndCopy = `while [ "$1" != -o ]; do shift; done; echo "$3" >>urls; cp '${machine.release.path}'/"\${3##*/}" "$2"`;
    machine.setTool("curl", recordAndCopy);
    const script = machine.here.write("install.sh", installerFor("acme/ports"));
    const env = { PORT_SELECTOR_VERSION: version, GITHUB_REPOSITORY: "a-user/their-project" };
    expect((await machine.install(env, ["/bin/sh", script])).code).toBe(0);
    const folder = `https://github.com/acme/ports/releases/${path}`;
    expect(machine.here.read("urls")).toBe(`${folder}/checksums.txt\n${folder}/${ARCHIVE}\n`);
  });
});

describe("advice on PATH", () => {
  test.each([
    ["/bin/bash", 'export PATH="FOLDER:$PATH"'],
    ["/usr/bin/fish", 'fish_add_path "FOLDER"'],
  ])("a user of %s is told what to add", async (shell, line) => {
    using machine = setUp();
    const { stderr } = await machine.install({ ...machine.served, SHELL: shell });
    expect(stderr).toContain(`${machine.installDir} is not on PATH`);
    expect(stderr).toContain(line.replace("FOLDER", machine.installDir));
  });

  test.each(["", "/"])("there is none when PATH has 'FOLDER%s'", async (slash) => {
    using machine = setUp();
    const PATH = `${machine.tools.path}:${machine.installDir}${slash}`;
    expect(await machine.install({ ...machine.served, PATH })).toMatchObject({ code: 0, stderr: "" });
  });

  test("another port-selector that would run instead is named", async () => {
    using machine = setUp();
    machine.setTool("port-selector", "echo other");
    const PATH = `${machine.tools.path}:${machine.installDir}`;
    const { stderr } = await machine.install({ ...machine.served, PATH });
    expect(stderr).toContain(`${machine.tools.path}/port-selector comes earlier on PATH`);
  });
});

describe("installs nothing and says why:", () => {
  test("a wrong checksum", async () => {
    using machine = setUp();
    machine.release.write(ARCHIVE, readFileSync(join(machine.release.path, "port-selector-linux-arm64.tar.gz")));
    expect(await refusal(machine, machine.served)).toMatch(/the SHA-256 of \S+ is \w{64}, but should be \w{64}/);
  });

  test("no checksum", async () => {
    using machine = setUp();
    machine.release.write("checksums.txt", machine.release.read("checksums.txt").replace(ARCHIVE, "other"));
    expect(await refusal(machine, machine.served)).toContain(`checksums.txt does not list ${ARCHIVE}`);
  });

  test("a connection that breaks", async () => {
    using machine = setUp();
    const url = machine.serveCutShort(machine.release);
    const stderr = await refusal(machine, { PORT_SELECTOR_BASE_URL: url });
    expect(stderr).toContain(`could not download ${url}/${ARCHIVE}`);
  });

  test("a cut archive that is served as whole", async () => {
    using machine = setUp();
    truncateSync(join(machine.release.path, ARCHIVE), 100);
    expect(await refusal(machine, machine.served)).toContain("the download was cut short or altered");
  });

  test("a release without this archive", async () => {
    using machine = setUp();
    rmSync(join(machine.release.path, ARCHIVE));
    expect(await refusal(machine, machine.served)).toMatch(/404[\s\S]*could not download/);
  });

  test.each([
    ["FreeBSD", "amd64", "there is no build for FreeBSD on amd64"],
    ["Linux", "riscv64", "there is no build for Linux on riscv64"],
    ["MINGW64_NT-10.0", "x86_64", "unpack port-selector-windows-amd64.zip"],
  ])("%s on %s", async (system, processor, reason) => {
    using machine = setUp();
    machine.pretendToBe(system, processor);
    expect(await refusal(machine, machine.served)).toContain(reason);
  });

  test("a binary that cannot start", async () => {
    using machine = setUp({ program: "exit 127" });
    machine.pretendToBe("Linux", "x86_64", "musl libc");
    expect(await refusal(machine, machine.served)).toContain("apk add libstdc++");
  });

  test("a folder that holds another version than the chosen one", async () => {
    using machine = setUp();
    const stderr = await refusal(machine, { ...machine.served, PORT_SELECTOR_VERSION: "2.3.5" });
    expect(stderr).toContain("holds version 2.3.4, not 2.3.5");
  });

  test("a script that names no repository", async () => {
    using machine = setUp({ tools: [] });
    expect(await refusal(machine, {})).toContain("belongs to no published release");
  });

  test.each([
    [[], "install curl or wget"],
    [["curl"], "install sha256sum or shasum"],
  ])("a machine that has only %j", async (tools, hint) => {
    using machine = setUp({ tools });
    expect(await refusal(machine, machine.served)).toContain(hint);
  });

  test("an argument", async () => {
    using machine = setUp();
    const stderr = await refusal(machine, machine.served, ["/bin/sh", INSTALL_SCRIPT, "2.0.0"]);
    expect(stderr).toContain("set PORT_SELECTOR_VERSION");
  });

  test("a folder that cannot be made", async () => {
    using machine = setUp();
    const INSTALL_DIR = join(machine.here.write("a-file", ""), "bin");
    expect(await refusal(machine, { ...machine.served, INSTALL_DIR })).toContain(`cannot write to ${INSTALL_DIR}`);
  });

  test("a folder in the binary's place", async () => {
    using machine = setUp();
    mkdirSync(join(machine.home, "port-selector"));
    const stderr = await refusal(machine, { ...machine.served, INSTALL_DIR: machine.home });
    expect(stderr).toContain("port-selector is a folder");
  });
});

test("an interrupted installer leaves nothing behind", async () => {
  using machine = setUp({ program: ": >started; until [ -e signalled ]; do :; done" });
  const installer = machine.here.with({ env: machine.served }).spawn(["/bin/sh", INSTALL_SCRIPT]);
  await until(() => existsSync(join(machine.home, "started")));
  installer.child.kill("SIGTERM");
  machine.here.write("signalled", "");
  expect((await installer.finished).code).toBe(1);
  expect(machine.traces()).toEqual([]);
});

describe("a script that is cut on its way into the shell", () => {
  const script = readFileSync(INSTALL_SCRIPT, "utf8").trimEnd();
  const trapEnd = script.indexOf(" EXIT\n") + " EXIT".length;
  const isWorthTrying = (length: number) =>
    length <= trapEnd || length > script.length - 50 || script[length] === "\n" || length % 37 === 0;
  const lengths = Array.from(script, (_, length) => length).filter(isWorthTrying);

  for (const shell of ["dash", "bash"]) {
    testIf(tool(shell))(`installs nothing in ${shell}, at any of ${lengths.length} places`, () => {
      using machine = setUp();
      const user = machine.here.with({ env: { PORT_SELECTOR_BASE_URL: machine.release.path } });
      for (const length of lengths) {
        const { code, stderr } = user.exec([shell], script.slice(0, length));
        expect(machine.traces(), `cut at ${length}`).toEqual([]);
        // Until its first command has arrived, a script has no way to speak.
        if (length < trapEnd) continue;
        expect(stderr, `cut at ${length}`).toContain("install.sh was cut short");
        expect(code, `cut at ${length}`).not.toBe(0);
      }
      expect(user.exec([shell], script).code).toBe(0);
      expect(machine.traces()).toEqual(["port-selector"]);
    });
  }
});
