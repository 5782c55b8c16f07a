import { expect } from "bun:test";
import { SERVE, servingBox } from "../servers/support/serving";
import { testIf } from "../support/needs";
import { namespaces } from "../support/system";

const test = testIf(namespaces);

const WARNING = [
  "warning: cannot write ~/disk/allocations.yaml: no space left on device; " +
    "recorded ports still work, but new ones cannot be issued",
  "hint: free some space, or set PORT_SELECTOR_HOME to a folder on another disk",
];

/** Runs a script with our folder on a small disk. `fill FILE` appends to the file until no room is left. */
function onSmallDisk(box, script: string) {
  box.provide("mount", "cp", "ls", "grep");
  const shop = box.dir("shop").with({ env: { PORT_SELECTOR_HOME: box.dir("disk").path, SERVE } });
  const prelude = `D=$PORT_SELECTOR_HOME; fill() { cat /dev/zero >>"$1" 2>/dev/null; }
    mount -t tmpfs -o size=256k tmpfs "$D" && cp '${box.configPath}' "$D" || exit`;
  const { stdout, stderr } = shop.exec(["unshare", "--mount", "/bin/sh", "-c", `${prelude}; ${script}`]);
  const lines = (text: string) => text.split("\n").slice(0, -1);
  return { stdout: lines(stdout), stderr: lines(stderr) };
}

test("a recorded port is handed out with a warning, but not together with a new one", () => {
  using box = servingBox();
  const [port] = box.ports;
  const { stdout, stderr } = onSmallDisk(
    box,
    `port-selector >/dev/null; fill "$D/filler"
    port-selector; port-selector --env; port-selector -- sh -c 'echo ran $PORT'
    port-selector --name main --name api; echo "exit $?"`,
  );
  expect(stdout).toEqual([`${port}`, `export PORT=${port}`, `ran ${port}`, "exit 1"]);
  expect(stderr).toEqual([
    ...WARNING,
    ...WARNING,
    ...WARNING,
    expect.stringMatching(/^error: /),
    expect.stringMatching(/^hint/),
  ]);
});

test("--start and --with use a server that is up", () => {
  using box = servingBox();
  const start = 'port-selector --start -- /bin/sh -c "$SERVE"';
  const script = `${start} >/dev/null; fill "$D/filler"; ${start}; port-selector --with "$SERVE" -- page`;
  expect(onSmallDisk(box, script)).toEqual({
    stdout: [`${box.ports[0]}`, box.dir("shop").path],
    stderr: [...WARNING, ...WARNING],
  });
});

for (const forget of ["--forget", "--forget --name main", "--forget-all"]) {
  test(`${forget} frees the log that filled the disk`, () => {
    using box = servingBox();
    const script = `{ port-selector --start -- sh -c "$SERVE"; port-selector --kill; } >/dev/null
      fill "$D"/launches/*.log; port-selector ${forget}; ls "$D/launches" | grep -c 'log$'; port-selector --name next`;
    expect(onSmallDisk(box, script)).toEqual({
      stdout: [expect.stringMatching(/^Cleared /), "0", expect.stringMatching(/^\d+$/)],
      stderr: [],
    });
  });
}

test("--forget works with nothing to free, and the other entries stay whole", () => {
  using box = servingBox();
  const script = `port-selector --name a --name b --name c >/dev/null; fill "$D/filler"
    port-selector --forget --name b; port-selector --list --json`;
  const [cleared, ...json] = onSmallDisk(box, script).stdout;
  expect(cleared).toStartWith("Cleared allocation 'b'");
  expect(JSON.parse(json.join("")).allocations.map(({ name }) => name)).toEqual(["a", "c"]);
});
