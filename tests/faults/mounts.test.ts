import { expect } from "bun:test";
import { birthTimes } from "../support/birth-times";
import { ability, type Need, testIf } from "../support/needs";
import { Sandbox } from "../support/sandbox";
import { namespaces } from "../support/system";

const test = (...needs: Need[]) => testIf(namespaces, ...needs);
const loopDevices = ability("loop devices and mkfs.ext4", ["sh", "-c", "losetup --find && command -v mkfs.ext4"]);

/** Runs a script in the home folder, with mounts that no one else sees, and gives its lines. */
function privately(box: Sandbox, script: string): string[] {
  const prelude = "set -e; PATH=$PATH:/usr/bin:/bin:/usr/sbin:/sbin";
  const { stdout, stderr, code } = box.dir("").exec(["unshare", "--mount", "/bin/sh", "-c", `${prelude}; ${script}`]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout.trimEnd().split("\n");
}

const kept = (port: number, path: string) => [
  `Kept port ${port} for 'main' in ~/${path}: its file system is not mounted here (--force removes it)`,
  "Nothing to prune.",
];
const removed = (port: number, path: string) => [
  `Removed port ${port} for 'main' in ~/${path}`,
  "Removed 1 allocation(s).",
];

for (const [disk, mount, unmount] of [
  ["an unmounted disk", "mount -t tmpfs disk 'my disk'", "umount 'my disk'"],
  ["a disk whose mount point went with it", "mount -t tmpfs disk 'my disk'", "umount 'my disk'; rmdir 'my disk'"],
  ["a folder that is no longer bound", "mkdir data; mount --bind data 'my disk'", "umount 'my disk'"],
  ["a folder that another mount hides", "true", "mount -t tmpfs cover 'my disk'"],
]) {
  test()(`--prune keeps the entries of ${disk}, unless forced`, () => {
    using box = new Sandbox();
    const [port] = box.ports;
    const allocate = "mkdir 'my disk/shop'; port-selector -C 'my disk/shop'";
    const script = `mkdir 'my disk'; ${mount}; ${allocate}; ${unmount}; port-selector --prune; port-selector --prune --force`;
    expect(privately(box, script)).toEqual([
      `${port}`,
      ...kept(port, "my disk/shop"),
      ...removed(port, "my disk/shop"),
    ]);
  });
}

test(loopDevices)("another disk in its place proves nothing, but the same one on another device does", () => {
  using box = new Sandbox();
  const [port] = box.ports;
  // A disk is known by the second in which it was formatted. The first device stays busy, so `a` comes back on another.
  const script = `mkdir disk spare; truncate -s 8M a b; mkfs.ext4 -qI 256 a
    E2FSPROGS_FAKE_TIME=1000000000 mkfs.ext4 -qI 256 b
    mount a disk; mkdir disk/shop; port-selector -C disk/shop; rmdir disk/shop; umount disk
    mount b disk; port-selector --prune; mount --move disk spare
    mount a disk; port-selector --prune`;
  expect(privately(box, script)).toEqual([`${port}`, ...kept(port, "disk/shop"), ...removed(port, "disk/shop")]);
});

test()("a removal is believed from inside a sandbox's own mounts, and from outside them", () => {
  using box = new Sandbox();
  const [inside, outside] = box.ports;
  box.dir("code/a");
  privately(box, "mount --bind code/a code/a; port-selector -C code/a");
  box.dir("code/a").remove();
  expect(box.dir("").ok("--prune").trimEnd().split("\n")).toEqual(removed(inside, "code/a"));

  box.dir("code/b").port();
  box.dir("code/b").remove();
  expect(privately(box, "mount --bind code code; port-selector --prune")).toEqual(removed(outside, "code/b"));
});

test(birthTimes)("what a file system in memory held before a reboot is gone", () => {
  using box = new Sandbox();
  const [port] = box.ports;
  const script = `mkdir tmp; mount -t tmpfs one tmp; mkdir tmp/shop; port-selector -C tmp/shop
    mount -t tmpfs two tmp; port-selector --prune
    sed -i 's/_at: ..../_at: 2000/' '${box.storePath}'; port-selector --prune`;
  expect(privately(box, script)).toEqual([`${port}`, ...kept(port, "tmp/shop"), ...removed(port, "tmp/shop")]);
});

test()("a container that shows a directory at another path does not take its ports away", () => {
  using box = new Sandbox();
  const port = box.dir("code/shop").port();
  const script = "mkdir app; mount --bind code/shop app; mount -t tmpfs cover code; port-selector -C app";
  expect(privately(box, script)).toEqual([`${port + 1}`]);
  expect(box.dir("code/shop").port()).toBe(port);
});

test()("a takeover goes for a removed directory's port, not for an unmounted one's", () => {
  using box = new Sandbox({ size: 2, config: "freezePeriod: 0" });
  const script = `mkdir disk old new; mount -t tmpfs disk disk; mkdir disk/shop
    port-selector -C disk/shop; port-selector -C old; umount disk; rmdir old; port-selector -C new 2>/dev/null`;
  expect(privately(box, script).map(Number)).toEqual([...box.ports, box.ports[1]]);
});

test()("without a list of mounts, as on other systems, a change of device marks the disk", () => {
  using box = new Sandbox();
  const [onDisk, deleted] = box.ports;
  const hideMounts = `sh -c 'mount --bind /dev/null /proc/$$/mountinfo; exec port-selector "$@"' sh`;
  const script = `run() { ${hideMounts} "$@"; }; mkdir disk old; mount -t tmpfs disk disk; mkdir disk/shop
    run -C disk/shop; run -C old; umount disk; rmdir old; run --prune`;
  expect(privately(box, script).slice(2)).toEqual([kept(onDisk, "disk/shop")[0], ...removed(deleted, "old")]);
});
