import { expect, test } from "bun:test";
import { linux, testIf } from "../support/needs";
import { hoursAgo, Sandbox } from "../support/sandbox";
import { asNobody, secondUser, strace, traced, USER } from "../support/system";

testIf(linux)("--scan records strangers as external, and --refresh removes them once they are gone", async () => {
  using box = new Sandbox();
  const [shop, blog] = [box.dir("shop"), box.dir("blog")];
  const [own, stranger] = [shop.port(), box.ports[1]];
  await shop.serve(own);
  const server = await blog.serve(stranger);
  const untouched = box.entries()[own];

  expect(shop.ok("--scan").split("\n")).toEqual([
    `Scanning ports ${box.range}...`,
    `Port ${own}: already allocated to ~/shop`,
    `Port ${stranger}: used by devserver (pid=${server.pid}, cwd=~/blog)`,
    "Recorded 1 port(s) to allocations.",
    "",
  ]);
  expect(box.entries()[own]).toEqual(untouched);
  expect(box.entries()[stranger]).toMatchObject({
    directory: blog.path,
    status: "external",
    external_pid: server.pid,
    external_user: USER,
    external_process_name: "devserver",
  });
  expect(box.log().at(-1)).toStartWith(`ALLOC_EXTERNAL port=${stranger} dir=${blog.path}`);
  expect(shop.ok("--scan")).toEndWith("No new ports to record.\n");
  expect(blog.port()).not.toBe(stranger);

  expect(shop.ok("--refresh")).toBe(
    "Refreshing 1 external allocation(s)...\nAll external allocations are still active.\n",
  );
  await server.stop();
  expect(shop.ok("--refresh")).toBe(
    "Refreshing 1 external allocation(s)...\nRemoved 1 stale external allocation(s).\n",
  );
  expect(box.log().at(-1)).toBe("ALLOC_REFRESH removed=1 updated=0");
  expect(shop.ok("--refresh")).toBe("No external port allocations found.\n");
  expect(box.recordedPorts()).not.toContain(stranger);
});

test("--refresh keeps locked externals, and counts (unknown:P) as external whatever its status", () => {
  using box = new Sandbox();
  const [locked, unknown] = box.ports;
  const last_used_at = hoursAgo(5);
  box.seed({
    [locked]: { directory: "/x", status: "external", locked: true, last_used_at },
    [unknown]: { directory: `(unknown:${unknown})` },
  });
  expect(
    box
      .dir("a")
      .json("--refresh")
      .map(({ port }) => port),
  ).toEqual([locked, unknown]);
  expect(box.recordedPorts()).toEqual([locked]);
  expect(box.entries()[locked].last_used_at > last_used_at).toBe(true);
});

testIf(linux, strace)("200 busy ports take one reading of /proc and at most two calls to the engine", () => {
  using box = new Sandbox({ size: 200 });
  for (const port of box.ports) box.hold(port);
  box.script("docker", 'case $1 in ps) echo 0123456789ab ;; *) echo "[]" ;; esac');
  const { under, trace } = traced(box.dir("a"), "-e", "trace=socket,openat,execve,bind");
  // Once recorded, each port is plainly its own directory's, and no engine need be asked.
  for (const [action, engineCalls] of Object.entries({ "--scan": 2, "--list": 0 })) {
    expect(under.json(action).filter(({ listener }) => listener.pid === process.pid)).toHaveLength(200);
    const count = (text: string) => trace().filter((line) => line.includes(text)).length;
    const marks = ["socket(AF_NETLINK", `"/proc/${process.pid}/fd"`, `execve("${box.bin}/docker"`, "bind("];
    expect(marks.map(count)).toEqual([1, 1, engineCalls, 0]);
  }
});

testIf(...secondUser)("another user's listener is unknown to one who is not root", async () => {
  using box = new Sandbox();
  const [port, scanned] = box.ports;
  await box.dir("shop").serve(port);
  const shop = asNobody(box.dir("shop"));

  expect(shop.fails("--lock", port)).toMatch(/in use by unknown process\nhint: .*--force/);
  expect(shop.ok("--lock", port, "--force")).toStartWith(`Locked port ${port}`);
  expect(shop.run().stderr).toStartWith(`warning: port ${port} is busy\n`);
  expect(shop.run("--check")).toMatchObject({
    stdout: `${port} unknown unknown process (user=root)\n`,
    code: 4,
  });
  expect(shop.run("--kill", "--force").code).toBe(4);
  expect(shop.run("--list")).toMatchObject({
    stdout: expect.stringMatching(/busy +yes +root +- +-/),
    stderr: expect.stringMatching(/^tip: .*sudo/),
  });

  box.hold(scanned);
  const { stdout, stderr } = shop.run("--scan");
  expect(stdout).toContain(`Port ${scanned}: busy (process unknown, recorded)\n`);
  expect(stderr).toMatch(/^tip: .*sudo port-selector --scan/);
  expect(box.entries()[scanned]).toMatchObject({ directory: `(unknown:${scanned})`, status: "external" });
});
