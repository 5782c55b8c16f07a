// What counts as a launch's doing, where its session does not tell.
import { expect, test } from "bun:test";
import { membersOf, wasStartedBy } from "../../src/ownership/membership";
import { endsWithLaunch } from "../../src/ownership/targets";
import { BLOG, launchOf, SHOP, serviceOf, snapshotOf } from "../support/snapshot";

const [WEB, DB] = [1, 2];
const INIT = { pid: 1, cwd: "/" };
const shop = { directory: SHOP, gone: false };

/** It began at the time 10, and was up at 50. Its command has ended. */
const launch = serviceOf(SHOP, 10, { service: { ports: [WEB], upAt: 50 } });
const daemon = { pid: 20, parent: 1, session: 20, cwd: SHOP, ports: [WEB] };
const prompt = [
  { pid: 2, parent: 1, session: 2, command: "tmux" },
  { pid: 3, parent: 2, session: 3, command: "bash" },
];

test.each([
  ["a daemon on its port that began with it", true, [daemon]],
  ["one that a user's own init has adopted", true, [prompt[0], { ...daemon, parent: 2 }]],
  ["one whose parent still runs at a prompt", false, [...prompt, { ...daemon, parent: 3 }]],
  ["an orphaned job of a prompt", false, [...prompt, { ...daemon, session: 3 }]],
  ["one that is older than the launch", false, [{ ...daemon, started: 5 }]],
  ["one that began after the launch was up", false, [{ ...daemon, started: 60 }]],
  ["one that another launch began", false, [{ ...daemon, carries: launchOf(BLOG, 15) }]],
  ["one on another port", false, [{ ...daemon, ports: [DB] }]],
])("%s was started by the launch: %j", (_, expected, rows) => {
  const snapshot = snapshotOf([INIT, ...rows], { launches: [launch] });
  const [listener] = [WEB, DB].flatMap(snapshot.listenersOn);
  expect(wasStartedBy(listener, launch, snapshot)).toBe(expected);
});

test("a process that is older than a launch is no member, though it has its variable", () => {
  const rows = [5, 20].map((pid) => ({ pid, cwd: SHOP, carries: launch }));
  expect(membersOf(launch, snapshotOf(rows, { launches: [launch] })).map(({ pid }) => pid)).toEqual([20]);
});

test.each([
  ["in its session", true, { parent: 10, session: 10 }],
  ["as a daemon", false, {}],
  ["as a daemon in a folder that is deleted", true, { deleted: true }],
])("a member that serves another name %s ends with the launch: %j", (_, expected, more) => {
  const rows = [INIT, { pid: 10, cwd: SHOP }, { ...daemon, ports: [DB], carries: launch, ...more }];
  const snapshot = snapshotOf(rows, { launches: [launch] });
  expect(endsWithLaunch(snapshot.listenersOn(DB)[0], launch, shop, snapshot)).toBe(expected);
});
