// Whether a service lives on once the process that we launched has ended.
import { expect, test } from "bun:test";
import { backgroundOf } from "../../src/ownership/background";
import { SHOP, serviceOf, snapshotOf } from "../support/snapshot";

const PORT = 3000;

/** Each is what the launched process, which had the ID 10, may have left. */
const PROCESSES = {
  child: { pid: 11, session: 10 },
  daemon: { pid: 12, ports: [PORT], cwd: "/" },
  detached: { pid: 13 },
};

function signsOf({ left = [], code = 0, isUp = true, unknown = false, last = {}, ...facts }) {
  const service = { kind: "server", ports: [PORT], upAt: isUp ? 20 : undefined, report: { ending: { code } } };
  const launch = serviceOf(SHOP, 10, { service });
  const snapshot = snapshotOf(
    left.map((name) => ({ parent: 1, cwd: SHOP, carries: launch, command: name, ...PROCESSES[name] })),
    { launches: [launch] },
  );
  snapshot.machine.now = () => 100;
  const holders = unknown ? [{ verdict: "unknown", own: [] }] : [];
  const { signsOfLife } = backgroundOf({ launch, workspace: { directory: SHOP }, snapshot, holders, ...facts }, last);
  return signsOfLife.map((sign) => sign.name ?? sign);
}

test.each([
  ["nothing", {}, []],
  ["a process in its session", { left: ["child"] }, ["child"]],
  ["that, after a crash", { left: ["child"], code: 1 }, ["child"]],
  ["a daemon on its port", { left: ["daemon"], wasStopped: true }, ["daemon"]],
  ["a daemon that has yet to listen", { left: ["detached"], isUp: false }, ["detached"]],
  ["a daemon that reloads", { left: ["detached"], last: { hasDaemons: true } }, ["detached"]],
  ["a build daemon of a server that was up", { left: ["detached"] }, []],
  ["a build daemon, after a crash", { left: ["detached"], isUp: false, code: 1 }, []],
  ["a build daemon, after a stop", { left: ["detached"], isUp: false, wasStopped: true }, []],
  ["nothing, while a command waits", { isUp: false, isInUse: true }, ["awaited"]],
  ["nothing, while tests run", { isInUse: true }, []],
  ["an unknown listener", { unknown: true }, ["container"]],
  ["that, after a stop", { unknown: true, wasStopped: true }, []],
])("a command that leaves %s", (_, facts, signs) => {
  expect(signsOf(facts)).toEqual(signs);
});
