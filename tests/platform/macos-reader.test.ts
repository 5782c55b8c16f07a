import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import { closeSync, existsSync, openSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { UNREADABLE } from "../../src/platform/common";
import { macos, macosThrough } from "../../src/platform/macos";
import { findMismatch } from "../../src/platform/macos/choose-reader";
import { Libproc } from "../../src/platform/macos/libproc";
import { libproc, macReader, simulatedMac } from "../support/macos";
import { testIf, tool } from "../support/needs";
import { Directory, Sandbox } from "../support/sandbox";

const isMac = process.platform === "darwin";
const byLibproc = () => (isMac ? macos : macosThrough(libproc("FAITHFUL"))).readMachine(false);
const byTools = () => macosThrough("/no/such/library").readMachine(true);
const tools = [tool("lsof"), tool("ps")];

// On a Mac the contract would pass through the fallback too, so this is what shows that the layouts are right.
testIf(...macReader)("libproc passes the check of our own process", () => {
  expect(findMismatch(new Libproc(isMac ? "/usr/lib/libSystem.B.dylib" : libproc("FAITHFUL")))).toBeUndefined();
  expect(byLibproc()).not.toBe(UNREADABLE);
});

for (const [variant, mismatch] of [
  ["GROWN_PROCESS", "our process"],
  ["SHIFTED_PROCESS", "our process"],
  ["GROWN_DIRECTORY", "our directory"],
  ["SHIFTED_DIRECTORY", "our directory"],
  ["GROWN_SOCKET", "our socket"],
  ["SHIFTED_SOCKET", "our socket"],
]) {
  testIf(...simulatedMac, ...tools)(`with a ${variant} layout, only tools are trusted`, () => {
    using box = new Sandbox();
    const { port } = box.hold(box.ports[0]);
    const platform = macosThrough(libproc(variant));
    expect(findMismatch(new Libproc(libproc(variant)))).toBe(mismatch);
    expect(platform.readMachine(false)).toBe(UNREADABLE);
    expect(platform.readMachine(true).sockets).toContainEqual({
      address: "127.0.0.1",
      port,
      identity: expect.any(String),
    });
  });
}

testIf(...macReader, ...tools)("both readers know a process by the same start time", async () => {
  using box = new Sandbox();
  const { pid } = await box.dir("shop").serve(box.ports[0]);
  const facts = ({ started, parent, group, session, user }) => ({ started, parent, group, session, user });
  for (const each of [pid, process.pid, 1])
    expect(facts(byTools().process(each))).toEqual(facts(byLibproc().process(each)));
});

testIf(...tools)("lsof gives a directory with an odd name, and tells a removed one from its successor", async () => {
  using box = new Sandbox();
  const odd = box.dir("my app\\ магазин\nx");
  const { pid } = await odd.serve(box.ports[0]);
  expect(byTools().process(pid).directory).toEqual({ path: odd.path });
  odd.remove();
  box.dir("my app\\ магазин\nx");
  expect(byTools().process(pid).directory.deleted).toBe(true);
});

testIf(...macReader)("a directory is spelt as ours are, however it was entered", async () => {
  using box = new Sandbox();
  const { path } = box.dir("Shop");
  // On a Mac: in other letters, without /private, and behind the firmlink.
  const aliases = [join(box.home, "sHOP"), path.replace(/^\/private/, ""), `/System/Volumes/Data${path}`];
  for (const [index, alias] of aliases.filter(existsSync).entries()) {
    const { pid } = await new Directory(box, alias).serve(box.ports[index]);
    expect(byLibproc().process(pid).directory).toEqual({ path: realpathSync.native(path) });
  }
});

testIf(...macReader)("a listener is found behind more open files than the first buffer holds", () => {
  using box = new Sandbox();
  const descriptors = Array.from({ length: 2100 }, () => openSync("/dev/null", "r"));
  box.defer(() => descriptors.map((descriptor) => closeSync(descriptor)));
  const { port } = box.hold(box.ports[0]);
  expect(byLibproc().sockets).toContainEqual({ address: "127.0.0.1", port, identity: expect.any(String) });
});

testIf(...simulatedMac)("a look reads nothing twice, and no file system that it was not asked about", async () => {
  using box = new Sandbox();
  const { pid } = await box.dir("shop").serve(box.ports[0]);
  const counter = { returns: "i32" };
  const { symbols } = dlopen(libproc("FAITHFUL"), { count_descriptor_lists: counter, count_file_lookups: counter });
  const counts = () => [symbols.count_descriptor_lists(), symbols.count_file_lookups()];
  const callsDuring = (work: () => unknown) => {
    const before = counts();
    work();
    const [descriptorLists, fileLookups] = counts().map((count, index) => count - before[index]);
    return { descriptorLists, fileLookups };
  };
  const none = { descriptorLists: 0, fileLookups: 0 };

  const machine = byLibproc();
  expect(callsDuring(() => [byLibproc().process(pid).name, byLibproc().processes()])).toEqual(none);
  const walk = callsDuring(() => machine.holdersOf(machine.sockets, [box.home]));
  expect([walk.descriptorLists > 0, walk.fileLookups]).toEqual([true, 0]);
  expect(callsDuring(() => [machine.sockets, machine.socketsOf(pid)])).toEqual(none);
  const twice = () => [machine.process(pid).directory, machine.process(pid).directory];
  expect(callsDuring(twice)).toEqual({ ...none, fileLookups: 1 });
});

testIf(...simulatedMac)("a process that is closed to us still has its place in the tree, and no more", async () => {
  using box = new Sandbox();
  const { pid } = await box
    .dir("shop")
    .with({ env: { PORT_SELECTOR_LAUNCH: "7" } })
    .serve(box.ports[0]);
  const machine = macosThrough(libproc("SANDBOXED")).readMachine(false);
  const { parent, started, directory, args, launch } = machine.process(pid);
  expect([parent, started]).toEqual([process.pid, byLibproc().process(pid).started]);
  expect([directory, args, launch, machine.socketsOf(pid)]).toEqual([undefined, undefined, undefined, []]);
  expect(machine.processes()).toContain(machine.process(pid));
  expect(machine.seesEverySocket).toBe(false);
});

testIf(...macReader)("each of our ancestors is known, whoever's it is, and the kernel is no process", () => {
  const machine = byLibproc();
  for (let pid = process.pid; pid; pid = machine.process(pid).parent) expect(machine.process(pid)?.pid).toBe(pid);
  expect([machine.process(0), machine.process(-1)]).toEqual([undefined, undefined]);
});

test("probing begins with the wildcards and loopback, and names no address twice", () => {
  const { addresses } = macos.probing();
  expect(addresses.slice(0, 4)).toEqual(["0.0.0.0", "127.0.0.1", "::", "::1"]);
  expect(new Set(addresses).size).toBe(addresses.length);
});
