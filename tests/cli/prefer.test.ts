import { expect, test } from "bun:test";
import { repository } from "../support/git";
import { ability, linux, testIf, tool } from "../support/needs";
import { hoursAgo, Sandbox } from "../support/sandbox";

const FILE = ".port-selector.yaml";
const preferring = (port: number) => `ports:\n  web: { prefer: ${port} }\n  api:\n`;

test("a preferred port is given even out of range, and the search goes on where it was", () => {
  using box = new Sandbox();
  const [shop, beyond] = [box.dir("shop"), box.ports[9] + 1];
  shop.write(FILE, preferring(beyond));
  expect([box.dir("blog").port(), shop.port(), shop.port("--name", "api")]).toEqual([
    box.ports[0],
    beyond,
    box.ports[1],
  ]);
  box.hold(beyond);
  expect(shop.port("--peek")).toBe(beyond);
});

testIf(tool("git"))("it is kept for the main checkout, from other names, worktrees and their submodules", () => {
  using box = new Sandbox();
  const [first, second, third, fourth] = box.ports;
  const { main, worktree } = repository(box, "shop", { [FILE]: preferring(first) });
  const fix = worktree("shop/.trees/fix");
  const submodule = box.dir("shop/.trees/fix/lib");
  submodule.write(".git", `gitdir: ${box.dir("shop/.git/worktrees/fix/modules/lib").path}\n`);
  submodule.write(FILE, preferring(first));
  expect([fix.port(), main.port("--name", "api"), submodule.port(), main.port()]).toEqual([
    second,
    third,
    fourth,
    first,
  ]);
});

test("no other name takes it over when the range is full", () => {
  using box = new Sandbox({ size: 2 });
  const [shop, [a, b]] = [box.dir("shop"), box.ports];
  const idle = (hours: number) => ({ directory: box.home, name: `n${hours}`, assigned_at: hoursAgo(hours) });
  box.seed({ [a]: idle(200), [b]: idle(100) });
  shop.write(FILE, preferring(a));
  expect(shop.run("--name", "api").stdout).toBe(`${b}\n`);
});

test.each([
  ["is busy, or needs privileges", (box, port) => box.hold(port)],
  ["belongs to ~/blog ('main')", (box, port) => box.seed({ [port]: { directory: box.dir("blog").path } })],
  ["is recorded as external", (box, port) => box.seed({ [port]: { directory: box.home, status: "external" } })],
  ["is in excludePorts", (box, port) => box.configure(`excludePorts: [${port}]`)],
])("if it %s, the name gets another and is told so once", (reason, arrange) => {
  using box = new Sandbox();
  const [shop, [ordinary, , preferred]] = [box.dir("shop"), box.ports];
  shop.write(FILE, preferring(preferred));
  arrange(box, preferred);
  expect(shop.run()).toEqual({
    stdout: `${ordinary}\n`,
    stderr: `warning: 'web' prefers port ${preferred}, which ${reason}, so it got ${ordinary}\nhint: to try for that port again once it is free, run:\n    port-selector --forget --name web\n`,
    code: 0,
  });
  expect(shop.port()).toBe(ordinary);
});

test("it never moves a port that was issued", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  shop.write(FILE, preferring(box.ports[5]));
  expect(shop.port()).toBe(port);
  shop.ok("--forget", "--name", "web");
  expect(shop.port()).toBe(box.ports[5]);
});

test.each([
  ["{ prefer: 70000 }", "prefer must be a port from 1 to 65535, not '70000'"],
  ["{ ready: health }", "ready must be a path that starts with /"],
  ["{ variable: PATH }", "variable must be a variable whose name contains PORT"],
  ["{prefer:5173}", "put a space after the colon in 'prefer:5173'"],
  ["5173", "{ prefer: 5173 }, not '5173'"],
])("the settings %s are refused", (settings, cause) => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, `ports:\n  web: ${settings}\n`);
  expect(box.dir("shop").fails()).toContain(cause);
});

test("settings may stand on lines of their own, and an unknown one warns", () => {
  using box = new Sandbox();
  const port = box.ports[4];
  box.dir("shop").write(FILE, `ports:\n  - db:\n      Variable: PGPORT\n      prefer: "${port}"\n      redy: /\n`);
  expect(box.dir("shop").run("--env")).toEqual({
    stdout: `export PORT=${port}\nexport PGPORT=${port}\n`,
    stderr: `warning: ~/shop/${FILE}: line 5: unknown key 'redy' (did you mean ready?)\n`,
    code: 0,
  });
});

testIf(linux, ability("network namespaces", ["unshare", "-rn", "true"]))(
  "a port that outgoing connections may take warns when it is first issued",
  () => {
    using box = new Sandbox();
    const range = `${box.ports[1]} ${box.ports[9]}`;
    const setRange = `echo ${range} > /proc/sys/net/ipv4/ip_local_port_range && exec "$@"`;
    const shop = box.dir("shop").with({ wrapper: ["unshare", "-rn", "/bin/sh", "-c", setRange, "sh"] });
    expect(shop.port()).toBe(box.ports[0]);
    expect(shop.run("--name", "api").stderr).toStartWith(
      `warning: port ${box.ports[1]} is in the range that outgoing connections use (${range.replace(" ", "-")})`,
    );
    expect(shop.port("--name", "api")).toBe(box.ports[1]);
  },
);
