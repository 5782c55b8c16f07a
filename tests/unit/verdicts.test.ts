import { describe, expect, test } from "bun:test";
import { isForwarder, servesByItself } from "../../src/ownership/forwarders";
import { judge } from "../../src/ownership/verdict";
import { BLOG, launchOf, REALM, SHOP, SYSTEMS, serviceOf, snapshotOf } from "../support/snapshot";

const NESTED = `${SHOP}/.trees/x`;
const [ours, theirs] = [launchOf(SHOP, 10), launchOf(BLOG, 10)];

/** The verdict for the shop on port 1, which the last process holds unless some say that they do. */
function verdict(rows, { workspace = SHOP, ...options } = {}) {
  const numbered = rows.map((row, index) => ({ pid: 10 + index, ...row }));
  if (!numbered.some(({ ports }) => ports)) numbered.at(-1).ports = [1];
  const snapshot = snapshotOf(numbered, options);
  return judge(snapshot.listenersOn(1), { directory: workspace, gone: snapshot.disk.isGone(workspace) }, snapshot)
    .verdict;
}

const launched = { launches: [ours] };

describe.each(Object.keys(SYSTEMS))("on %s", (system) => {
  test.each([
    ["an engine's proxy", [{ command: "docker-proxy", cwd: SHOP }], {}, "unknown"],
    ["ssh", [{ command: "ssh -L", cwd: SHOP }], {}, "unknown"],
    ["an editor", [{ name: "Code Helper (Plugin)", cwd: SHOP }], {}, "unknown"],
    ["a forwarder below our launch", [{ cwd: SHOP }, { parent: 10, command: "ssh" }], launched, "unknown"],
    ["a forwarder that we launched", [{ command: "ssh -L", cwd: SHOP }], launched, "mine"],

    ["in a deleted folder elsewhere", [{ cwd: "/tmp/x", deleted: true }], {}, "foreign"],
    ["a member in a deleted folder elsewhere", [{ cwd: "/tmp/x", deleted: true }], launched, "foreign"],
    ["in a deleted folder of ours", [{ cwd: `${SHOP}/dist`, deleted: true }], {}, "orphan"],
    ["in a deleted worktree nested here", [{ cwd: NESTED, deleted: true }], { ported: [NESTED] }, "foreign"],
    ["the same, known by its launch", [{ cwd: NESTED, deleted: true, carries: launchOf(NESTED, 5) }], {}, "foreign"],

    ["in the directory", [{ cwd: SHOP }], {}, "mine"],
    ["in a subfolder", [{ cwd: `${SHOP}/apps/web` }], {}, "mine"],
    ["at the root of our checkout", [{ cwd: SHOP }], { workspace: `${SHOP}/apps/web` }, "mine"],
    ["in the directory, by another's launch", [{ cwd: SHOP }], { launches: [theirs] }, "mine"],
    ["in a submodule", [{ cwd: `${SHOP}/lib` }], { submodules: [`${SHOP}/lib`] }, "mine"],
    [
      "in a submodule with ports",
      [{ cwd: `${SHOP}/lib` }],
      { submodules: [`${SHOP}/lib`], ported: [`${SHOP}/lib`] },
      "foreign",
    ],
    [
      "in a submodule with a project file",
      [{ cwd: `${SHOP}/lib` }],
      { submodules: [`${SHOP}/lib`], projects: [`${SHOP}/lib`] },
      "foreign",
    ],
    ["in a namesake", [{ cwd: `${SHOP}-2` }], {}, "foreign"],
    ["at our path in another mount namespace", [{ cwd: SHOP, unreachable: true }], {}, "foreign"],

    ["a member in another checkout", [{ cwd: `${BLOG}/src` }], launched, "foreign"],
    ["a member in a nested worktree", [{ cwd: NESTED }], { ...launched, checkouts: [SHOP, NESTED] }, "foreign"],
    ["a member in another project", [{ cwd: "/srv/app" }], { ...launched, projects: ["/srv/app"] }, "foreign"],
    ["a member in a directory with ports", [{ cwd: "/srv/app/x" }], { ...launched, ported: ["/srv/app"] }, "foreign"],
    [
      "a member in a home that has ports",
      [{ cwd: "/h/data" }],
      { ...launched, ported: ["/h"], checkouts: ["/h"] },
      "mine",
    ],
    [
      "a member in Homebrew's prefix",
      [{ cwd: "/opt/homebrew/var" }],
      { ...launched, checkouts: ["/opt/homebrew"] },
      "mine",
    ],

    ["the launched process, in /", [{ cwd: "/" }], launched, "mine"],
    [
      "its descendant, in a data folder",
      [{ cwd: SHOP }, { parent: 10 }, { parent: 11, cwd: "/var/db" }],
      launched,
      "mine",
    ],
    ["a daemon with the variable and no record", [{ cwd: "/var/db", carries: launchOf(SHOP, 5) }], {}, "mine"],
    ["a child of such a daemon", [{ cwd: "/", carries: launchOf(SHOP, 5) }, { parent: 10 }], {}, "mine"],
    [
      "a member of a package's launch, in its neighbour",
      [{ cwd: `${SHOP}/b` }],
      { workspace: `${SHOP}/a`, launches: [launchOf(`${SHOP}/a`, 10)], ported: [] },
      "mine",
    ],
    [
      "another's launch inside ours",
      [{ cwd: SHOP }, { parent: 10, cwd: "/var/db" }],
      { launches: [ours, launchOf(BLOG, 11)] },
      "foreign",
    ],
    [
      "our launch inside another's",
      [{ cwd: BLOG }, { parent: 10, cwd: "/var/db" }],
      { launches: [theirs, launchOf(SHOP, 11)] },
      "mine",
    ],
    ["a reused ID", [{ cwd: "/var/db", started: 99 }], launched, "foreign"],
    [
      "an ID from before a reboot",
      [{ cwd: "/var/db" }],
      { launches: [{ ...ours, realm: { ...REALM, boot: "" } }] },
      "foreign",
    ],
    [
      "another namespace's ID",
      [{ cwd: "/var/db" }],
      { launches: [{ ...ours, realm: { ...REALM, pidNamespace: "" } }] },
      "foreign",
    ],

    ["in /", [{ cwd: "/" }], {}, "unknown"],
    ["in a folder that cannot be learnt", [{}], {}, "unknown"],
    ["anywhere else", [{ cwd: "/var/db" }], {}, "foreign"],

    [
      "a worker that has gone elsewhere",
      [
        { cwd: SHOP, ports: [1] },
        { parent: 10, cwd: BLOG, ports: [1] },
      ],
      {},
      "mine",
    ],
    [
      "a stranger's worker that has come here",
      [
        { cwd: BLOG, ports: [1] },
        { parent: 10, cwd: SHOP, ports: [1] },
      ],
      {},
      "foreign",
    ],
    [
      "a daemon that has handed us its socket",
      [
        { cwd: "/", ports: [1] },
        { parent: 10, cwd: SHOP, ports: [1] },
      ],
      {},
      "mine",
    ],

    ["in a directory that is gone", [{ cwd: NESTED, deleted: true }], { workspace: NESTED, gone: [NESTED] }, "orphan"],
    ["in the checkout around one", [{ cwd: SHOP }], { workspace: NESTED, gone: [NESTED] }, "foreign"],
    ["its daemon", [{ cwd: "/var/db", carries: launchOf(NESTED, 5) }], { workspace: NESTED, gone: [NESTED] }, "mine"],
    [
      "its member, in the checkout around it",
      [{ cwd: SHOP, carries: launchOf(NESTED, 5) }],
      { workspace: NESTED, gone: [NESTED] },
      "foreign",
    ],
    ["in what a nested worktree left", [{ cwd: `${NESTED}/.next` }], { gone: [NESTED], ported: [NESTED] }, "foreign"],
    [
      "the daemon of a former directory at our path",
      [{ cwd: "/var/db", carries: { ...ours, identity: "old" } }],
      {},
      "orphan",
    ],

    [
      "the daemon of a directory that moved here",
      [{ cwd: "/", carries: launchOf("/h/old", 5) }],
      { moved: { [SHOP]: "/h/old" }, gone: ["/h/old"] },
      "mine",
    ],
    [
      "that of one that was copied here",
      [{ cwd: "/var/db", carries: launchOf("/h/old", 5) }],
      { moved: { [SHOP]: "/h/old" } },
      "foreign",
    ],
    [
      "a member that moved away with its directory",
      [{ cwd: "/h/new", carries: ours }],
      { moved: { "/h/new": SHOP }, gone: [SHOP] },
      "foreign",
    ],
  ])("%s", (_, rows, options, expected) => {
    expect(verdict(rows, { ...options, system })).toBe(expected);
  });
});

test.each([
  ["its leader lives", [{ pid: 5, cwd: SHOP }], 0, "mine"],
  ["it was seen after the process began", [], 20, "mine"],
  ["another of its processes has the variable", [{ pid: 6, session: 5, carries: serviceOf(SHOP, 5) }], 0, "mine"],
  ["nothing shows that its number is still ours", [], 0, "foreign"],
  ["another process has its number", [{ pid: 5, started: 7 }], 20, "foreign"],
])("a process in our session, with neither parent nor variable, where %s", (_, others, upAt, expected) => {
  const launches = [serviceOf(SHOP, 5, { service: { upAt } })];
  expect(verdict([...others, { pid: 20, session: 5, cwd: "/var/db" }], { launches })).toBe(expected);
});

const mine = { socket: "a", directory: { path: SHOP }, container: {} };
test.each([
  [[mine], "mine"],
  [[{ ...mine, directory: undefined }], "unknown"],
  [[{ ...mine, directory: { path: BLOG }, process: { directory: { path: SHOP } } }], "foreign"],
  [[mine, { ...mine, socket: "b", directory: { path: BLOG } }], "foreign"],
  [[mine, { socket: "b" }], "unknown"],
  [[{ socket: "b" }, { ...mine, directory: { path: BLOG } }], "foreign"],
])("containers and hidden sockets: %j are %s", (listeners, expected) => {
  expect(judge(listeners, { directory: SHOP, gone: false }, snapshotOf([])).verdict).toBe(expected);
});

test.each([
  ...[
    "com.docker.backend",
    "pasta.avx2",
    "ssh.exe",
    "conmon",
    "code",
    "Code.exe",
    "code-insiders",
    "Cursor Helper (Plugin)",
  ].map((name) => [{ name }, true]),
  [{ name: "node", args: ["node", "/h/.vscode-server/bin/1a/out/bootstrap-fork", "--type=extensionHost"] }, true],
  [{ name: "node", args: ["/h/.cursor-server/bin/1a/node", "server.js"] }, false],
  ...["pasta-shop", "sshd-mock", "codegen", "code-server", "node"].map((name) => [{ name }, false]),
])("%j forwards ports: %p", (process, expected) => {
  expect(isForwarder(process)).toBe(expected);
});

test.each([
  ["/usr/bin/python3.11", true],
  ["C:\\nodejs\\node.exe", true],
  [`${SHOP}/target/debug/api`, true],
  ["/tmp/go-build123/b001/exe/main", true],
  ["/usr/libexec/new-proxy", false],
  ["/usr/bin/node-proxy", false],
  [undefined, false],
])("%s is surely no engine's proxy: %p", (executable, expected) => {
  expect(servesByItself({ executable }, SHOP)).toBe(expected);
});
