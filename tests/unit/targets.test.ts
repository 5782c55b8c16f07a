import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { signalOrderOf } from "../../src/ownership/scripts";
import { chooseTargets } from "../../src/ownership/targets";
import { judge } from "../../src/ownership/verdict";
import { forAll } from "../support/property";
import { BLOG, launchOf, REALM, SHOP, SYSTEMS, serviceOf, snapshotOf } from "../support/snapshot";

const [WEB, API, BLOGS, SUBFOLDERS] = [1, 2, 3, 4];
const SELF = 999;

/** The processes that stopping those ports of the shop takes. We run at a prompt unless a row says otherwise. */
function choose(rows, { ports = [WEB, API], whole = false, failed = [], ...options } = {}) {
  const self = rows.some(({ pid }) => pid === SELF) ? [] : [{ pid: SELF, cwd: SHOP }];
  const snapshot = snapshotOf([...rows, ...self], options);
  const workspace = { directory: SHOP, gone: snapshot.disk.isGone(SHOP) };
  const request = {
    workspace,
    self: SELF,
    asked: ports.flatMap(snapshot.listenersOn),
    unasked: [WEB, API].filter((port) => !ports.includes(port)).flatMap(snapshot.listenersOn),
    ownerOf: (port) => {
      const directory = { [BLOGS]: BLOG, [SUBFOLDERS]: `${SHOP}/api` }[port];
      return directory && { directory, gone: false };
    },
    own: ports.flatMap((port) => judge(snapshot.listenersOn(port), workspace, snapshot)?.own ?? []),
    launches: snapshot.launches().filter(({ service }) => service),
    whole,
    failed,
  };
  return { snapshot, request, ...chooseTargets(request, snapshot) };
}

const pidsOf = (rows, options) =>
  choose(rows, options)
    .processes.map(({ pid }) => pid)
    .sort((a, b) => a - b);

/** Each process is the child of the one before, from ID 10 on. */
const chain = (...steps) =>
  steps.map((step, index) => ({
    pid: 10 + index,
    ...(index === 0 ? { cwd: SHOP } : { parent: 9 + index }),
    ...(typeof step === "string" ? { command: step } : step),
  }));

const web = { ports: [WEB] };
const STACK = [
  ...chain("npm run dev", "sh -c x", "concurrently", "sh -c x", { command: "vite", ports: [WEB] }, "esbuild"),
  { pid: 20, parent: 12, command: "tsx watch" },
  { pid: 21, parent: 20, ports: [API] },
];
const WHOLE_STACK = STACK.map(({ pid }) => pid);
const started = { launches: [serviceOf(SHOP, 10)] };
const FIX = "/h/shop-fix";
const worktrees = { checkouts: [SHOP, FIX], repositories: { [FIX]: SHOP } };

describe.each(Object.keys(SYSTEMS))("on %s", (system) => {
  test.each([
    ["a runner goes with all below it, and npm ends by itself", STACK, {}, [12, 13, 14, 15, 20, 21]],
    ["one name takes its watcher, but not the runner", STACK, { ports: [API] }, [20, 21]],
    ["a server that we started goes whole", STACK, started, WHOLE_STACK],
    ["but not if it serves a name that was not asked for", STACK, { ...started, ports: [API] }, [20, 21]],
    ["unless it is being undone", STACK, { ...started, ports: [API], whole: true }, WHOLE_STACK],
    ["nor if we run inside it", [...STACK, { pid: SELF, parent: 12 }], started, [14, 20, 21]],
    ["a watcher whose app has crashed, if we started it", chain("nodemon"), started, [10]],
    ["but not if it was merely launched", chain("nodemon"), { launches: [launchOf(SHOP, 10)] }, []],
    ["a shell lives to run its teardown", chain("sh -c x", web), { launches: [launchOf(SHOP, 10)] }, [11]],
    ["a prompt and its other jobs live", [...chain("bash", web), { pid: 20, parent: 10 }], {}, [11]],
    ["the climb ends at a prompt", chain("mprocs", "bash", web), {}, [12]],
    ["and at a program that we do not know", chain("nodemon", "agent", "sh -c x", web), {}, [13]],
    [
      "a supervisor that works elsewhere lives",
      chain({ command: "turbo", cwd: "/h" }, { ...web, cwd: SHOP }),
      {},
      [11],
    ],
    [
      "and one that also runs another worktree's server",
      [...chain("turbo", web), { pid: 20, parent: 10, cwd: BLOG, ports: [BLOGS] }],
      {},
      [11],
    ],
    [
      "but not one that runs a subfolder's server on that subfolder's port",
      [...chain("turbo", web), { pid: 20, parent: 10, cwd: `${SHOP}/api`, ports: [SUBFOLDERS] }],
      {},
      [10, 11, 20],
    ],
    [
      "nor one whose task has strayed onto another's port",
      [...chain("turbo", web), { pid: 20, parent: 10, ports: [BLOGS] }],
      {},
      [10, 11, 20],
    ],
    ["in a container, only the listener goes", chain("nodemon", { ...web, container: "c" }), {}, [11]],
    ["a foreign listener lives", chain("nodemon", { ...web, cwd: BLOG }), {}, []],
    [
      "a listener that serves an unasked name too goes",
      chain("nodemon", { ports: [WEB, API] }),
      { ports: [WEB] },
      [10, 11],
    ],
    ["as does one that has started its server, which lives", chain(web, { ports: [API] }), { ports: [WEB] }, [10]],
    ["a listener above us lives", [...chain(web), { pid: SELF, parent: 10 }], {}, []],
    ["a server that binds another directory's port too goes", chain({ ports: [WEB, BLOGS] }, web), {}, [10, 11]],
    ["but a proxy that does lives, with its workers", chain({ command: "caddy", ports: [WEB, BLOGS] }, web), {}, []],
    ["as does a manager with a child anywhere else", chain({ ...web, command: "pm2" }, { cwd: "/srv" }), {}, []],
    ["a proxy that serves only this directory goes", chain({ ...web, command: "nginx" }, web), {}, [10, 11]],
    ["a daemon with a child in a directory that has ports lives", chain(web, { cwd: BLOG }), {}, []],
    ["as does one with a child in another worktree", chain(web, { cwd: FIX }), worktrees, []],
    ["but not one with a child in some other checkout", chain(web, { cwd: FIX }), { checkouts: [SHOP, FIX] }, [10]],
    ["nor one that we launched ourselves", chain(web, { cwd: BLOG }), { launches: [launchOf(SHOP, 10)] }, [10]],
    ["nor one in a session of ours", chain("npm start", web, { cwd: BLOG }), started, [10, 11, 12]],
    [
      "a supervisor lives that runs another worktree's server on a port of nobody's",
      [...chain("turbo", web), { pid: 20, parent: 10, cwd: FIX, ports: [99] }],
      worktrees,
      [11],
    ],
    ["an orphan goes with its watcher", chain({ command: "nodemon", deleted: true }, web), { gone: [SHOP] }, [10, 11]],
    [
      "a session that has moved away with its directory lives",
      chain({ cwd: "/h/new" }, web),
      { ...started, gone: [SHOP], moved: { "/h/new": SHOP } },
      [],
    ],
    ["a reused ID is no server of ours", chain({ started: 77 }, "job"), started, []],
    [
      "nor is one from before a reboot",
      chain("job"),
      { launches: [serviceOf(SHOP, 10, { realm: { ...REALM, boot: "" } })] },
      [],
    ],
    [
      "a server whose ID was never recorded is found by its variable",
      chain({ carries: serviceOf(SHOP, undefined) }, "job"),
      { launches: [serviceOf(SHOP, undefined)] },
      [10, 11],
    ],
    [
      "a browser that the server opened lives, with its children",
      chain("nodemon", web, { command: "chrome", session: 12 }, "tab"),
      started,
      [10, 11],
    ],
  ])("%s", (_, rows, options, expected) => {
    expect(pidsOf(rows, { ...options, system })).toEqual(expected);
  });
});

test.each(["chrome.exe", "Code.exe"])(
  "on Windows, %s lives though it carries the launch and has no parent",
  (command) => {
    const [carries] = started.launches;
    const orphans = [
      { pid: 20, cwd: SHOP, command, carries },
      { pid: 21, parent: 20, command: "helper.exe", carries },
      { pid: 30, cwd: SHOP, command: "esbuild.exe", carries },
    ];
    expect(pidsOf([...chain(web), ...orphans], { ...started, system: "windows" })).toEqual([10, 30]);
  },
);

test("another session is entered only on the way to a listener", () => {
  const tasks = [
    { pid: 20, parent: 10, session: 20, command: "npm run dev" },
    { pid: 21, parent: 20, ports: [WEB] },
    { pid: 22, parent: 20, command: "helper" },
    { pid: 30, parent: 10, session: 30, command: "gradle" },
  ];
  expect(pidsOf([...chain("turbo"), ...tasks])).toEqual([10, 20, 21, 22]);
});

test("a keeper that one of our servers has started lives, with its server", () => {
  const keeper = { pid: 11, started: 11 };
  const inner = serviceOf(BLOG, 12, { service: { ports: [], report: { keeper } } });
  const rows = chain(web, "port-selector --keeper", { cwd: BLOG, session: 12 });
  expect(pidsOf(rows, { launches: [...started.launches, inner] })).toEqual([10]);
});

test.each([
  ["works in the directory goes", [], SHOP, [20]],
  ["works elsewhere lives", [], "/var/cache", []],
  ["also serves another directory lives", [{ pid: 21, parent: 20, cwd: BLOG }], SHOP, []],
])("a daemon of a failed launch that %s", (_, children, cwd, expected) => {
  const rows = [{ pid: 20, cwd, carries: started.launches[0] }, ...children];
  expect(pidsOf(rows, { ...started, failed: started.launches, whole: true })).toEqual(expected);
});

test("a runner lives if it may run the container of a name that was not asked for", () => {
  const rows = [...chain("concurrently", web), { pid: 20, parent: 10, command: "docker compose up" }];
  const { snapshot, request } = choose(rows, { ports: [WEB] });
  const unasked = [{ port: API, container: { id: "db" }, directory: { path: SHOP } }];
  expect(chooseTargets({ ...request, unasked }, snapshot).processes.map(({ pid }) => pid)).toEqual([11]);
});

test("parents come first", () => {
  expect(choose(STACK, started).processes.map(({ pid }) => pid)).toEqual([10, 11, 12, 13, 20, 14, 21, 15]);
});

const shell = (line, more) => ({ args: ["sh", "-c", line], ...more });
const catching = { catchesSigterm: true };
const deaf = { catchesSigterm: false };
const FILES = { [`${SHOP}/tidy.sh`]: "tidy() {\n  rm lock\n}\ntrap tidy EXIT\nserver\n" };

/** Who is signalled first, which of the scripts may pass that on, and each server with the scripts above it. */
test.each([
  ["runners and plain shells are no scripts", STACK, [], [], { 14: [], 21: [] }],
  ["a cluster's primary is the server, not its workers", chain("nodemon", web, web), [], [], { 11: [] }],
  ["so is the parent of workerd", chain("wrangler dev", "cli", { ...web, command: "workerd" }), [], [], { 11: [] }],
  ["a file is a script", chain("npm start", "bash dev.sh", web), [11], [11], { 12: [11] }],
  ["so is a program that we do not know", chain({ command: "make", ...deaf }, web), [10], [], { 11: [10] }],
  ["and a line with a trap", chain(shell("trap tidy TERM; server"), web), [10], [10], { 11: [10] }],
  ["or with a step after the server", chain(shell("server; next", deaf), web), [10], [], { 11: [10] }],
  ["or whose shell is seen to catch the signal", chain(shell(". dev.sh", catching), web), [10], [10], { 11: [10] }],
  ["but not one with a step before it", chain(shell("build && server"), web), [], [], { 11: [] }],
  ["our own plain shell goes first", chain({ args: ["/bin/sh", "-c", "server"] }, web), [10], [], { 11: [] }],
  ["a shell that would skip its EXIT trap does not", chain(shell("trap x 0; server", deaf), web), [], [], { 11: [10] }],
  ["nor if its file sets that", chain({ command: "sh -eo x tidy.sh", ...deaf }, web), [], [], { 11: [10] }],
  ["but bash, which runs it, does", chain({ command: "bash tidy.sh", ...catching }, web), [10], [10], { 11: [10] }],
  [
    "a worker is the highest unknown program",
    chain("bash w.sh", "npm start", "queue", "job"),
    [10],
    [10],
    { 12: [10] },
  ],
  [
    "above Compose, only a shell goes first",
    chain("bash up.sh", "make", "docker compose up"),
    [10],
    [10],
    { 12: [10] },
  ],
])("the order: %s", (_, rows, first, catching, servers) => {
  const targets = choose(rows, started);
  const order = signalOrderOf(targets, targets.snapshot, (path) => FILES[path]);
  const pids = (processes) => processes.map(({ pid }) => pid);
  const above = Object.fromEntries(order.servers.entries().map(([{ pid }, scripts]) => [pid, pids(scripts)]));
  expect([pids(order.first), pids(order.catching), above]).toEqual([first, catching, servers]);
});

test("a script that the stop does not take is not signalled", () => {
  const targets = choose(chain("bash dev.sh", "nodemon", web));
  const { first, servers } = signalOrderOf(targets, targets.snapshot, () => undefined);
  expect([first, [...servers.values()]]).toEqual([[], [[]]]);
});

const node = fc.record({
  parent: fc.nat(),
  command: fc.constantFrom("concurrently", "nodemon", "npm run dev", "sh -c x", "bash", "agent", "server", "ssh"),
  cwd: fc.constantFrom(undefined, undefined, SHOP, SHOP, `${SHOP}/app`, BLOG, "/", "/var/db"),
  ports: fc.constantFrom([], [], [], [WEB], [WEB], [API], [BLOGS], [WEB, BLOGS], [WEB, API]),
  role: fc.constantFrom("", "", "", "", "session", "launched", "started"),
});
const machine = fc.record({
  nodes: fc.array(node, { minLength: 1, maxLength: 14, size: "max" }),
  selfBelow: fc.nat(),
  ports: fc.constantFrom([WEB], [API], [WEB, API]),
  whole: fc.boolean(),
  system: fc.constantFrom(...Object.keys(SYSTEMS)),
});

test("on random process trees, nothing that must never be signalled is chosen", () => {
  let chosenSomething = 0;
  forAll(machine, ({ nodes, selfBelow, ports, whole, system }) => {
    const rows = nodes.map(({ parent, role, ...row }, index) => ({
      ...row,
      pid: 10 + index,
      parent: parent % (index + 1) === index ? undefined : 10 + (parent % (index + 1)),
      ...(role === "session" || role === "started" ? { session: 10 + index } : {}),
    }));
    const withRole = (role) => nodes.flatMap((each, index) => (each.role === role ? 10 + index : []));
    const [launched, started] = [withRole("launched"), withRole("started")];
    const launches = [...launched.map((pid) => launchOf(SHOP, pid)), ...started.map((pid) => serviceOf(SHOP, pid))];
    const self = { pid: SELF, parent: 10 + (selfBelow % (2 * nodes.length)) };
    const { snapshot, request, processes } = choose([...rows, self], { ports, whole, system, launches });

    // The list, written out afresh from the manual.
    const all = snapshot.machine.processes();
    const above = (process) => (process ? [process, ...above(snapshot.machine.process(process.parent))] : []);
    const below = (process) => all.filter((each) => above(each).includes(process));
    const belowStarted = (process) => above(process).some(({ pid }) => started.includes(pid));
    const inOurSession = (process) =>
      system === "windows" ? belowStarted(process) : started.includes(process.session);
    const unasked = all.filter((each) => each.ports.some((port) => port !== BLOGS && !ports.includes(port)));
    const shared = all
      .filter(
        (each) => each.ports.some((port) => port !== BLOGS) && !inOurSession(each) && !launched.includes(each.pid),
      )
      .filter((each) => below(each).some((it) => it !== each && it.directory?.path === BLOG));
    const own = request.own.map(({ process }) => process);
    const never = [
      ...above(snapshot.machine.process(SELF)),
      ...unasked
        .filter((each) => !own.includes(each) && !(whole && belowStarted(each)))
        .flatMap(above)
        .filter((each) => !own.includes(each)),
      ...shared.flatMap(below),
      ...all.filter(
        (each) =>
          each.ports.includes(BLOGS) && each.directory?.path === BLOG && each.name !== "ssh" && !own.includes(each),
      ),
    ];
    expect(processes.filter((each) => never.includes(each)).map(({ pid }) => pid)).toEqual([]);

    const isAccountedFor = (process) =>
      own.includes(process) ||
      belowStarted(process) ||
      above(process).some((each) => ["concurrently", "nodemon"].includes(each.name) && processes.includes(each));
    expect(processes.filter((each) => !isAccountedFor(each)).map(({ pid }) => pid)).toEqual([]);
    if (processes.length > 0) chosenSomething++;
  });
  expect(chosenSomething).toBeGreaterThan(100);
});
