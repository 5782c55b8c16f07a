import { expect, test } from "bun:test";
import { showAddress } from "../../src/platform/common";
import { ourPathsTo } from "../../src/platform/linux/mounts";
import { parseSocketTable } from "../../src/platform/linux/socket-table";
import { forAll, mutationsOf } from "../support/property";

const HEADER = "  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode";
const LINUX = `${HEADER}
   0: 0100007F:0BB8 00000000:0000 0A 00000000:00000000 00:00000000 00000000  1000        0 4711 1 0000000000000000 100 0 0 10 0
12345: 00000000000000000000000001000000:1F90 00000000000000000000000000000000:0000 0A 00000000:00000000 00:00000000 00000000 100000        0 99 1
   2: 0100007F:0BB9 0100007F:D431 01 00000000:00000000 00:00000000 00000000  1000        0 4712 1 0000000000000000 20 4 30 10 -1`;
const GVISOR = `${HEADER}
   7: 0100007F:0BB9 0100007F:D431 01 00000000:00000000 00:00000000 00000000     0        0       12 1 0000000000000000 0 0 0 0 -1
   8: 0100007F:0BB9 0100007F:D432 01 00000000:00000000 00:00000000 00000000     0        0 12345678 1 0000000000000000 0 0 0 0 -1
   9: 00000000:0BB8 00000000:0000 0A 00000000:00000000 00:00000000 00000000     0        0       13 1 0000000000000000 0 0 0 0 -1`;

const parse = (text: string) =>
  parseSocketTable(text ? text.split("\n") : [], "listening")?.map(({ address, port, uid, inode }) => [
    showAddress(address),
    port,
    uid,
    inode,
  ]);

test.each([
  [
    "Linux's",
    LINUX,
    [
      ["127.0.0.1", 3000, 1000, "4711"],
      ["::1", 8080, 100000, "99"],
    ],
  ],
  ["gVisor's, with padded inodes and listeners among connections", GVISOR, [["0.0.0.0", 3000, 0, "13"]]],
  ["one with no rows", HEADER, []],
  ["WSL 1's, which is empty", "", undefined],
  ["one with no header", LINUX.slice(HEADER.length + 1), undefined],
  ["one with a row of another shape", `${HEADER}\n0: 127.0.0.1:3000 LISTEN`, undefined],
])("the socket table: %s", (_, text, expected) => {
  expect(parse(text)).toEqual(expected);
});

test("Linux's table is read no further than its first connection", () => {
  const lines = [...LINUX.split("\n"), "unread"].values();
  parseSocketTable(lines, "listening");
  expect([...lines]).toEqual(["unread"]);
});

test("a table's connections are read to its end, and have their other ends", () => {
  const closed = "   3: 0100007F:D433 0100007F:0BB8 06 00000000:00000000 03:00001000 00000000     0        0 0 3 0";
  const last = "   4: 0200000A:D434 0100000A:0BB8 01 00000000:00000000 00:00000000 00000000  1000        0 4713 1 0";
  const rows = parseSocketTable([...LINUX.split("\n"), closed, last], "established");
  expect(rows.map(({ remoteAddress, remotePort, inode }) => [showAddress(remoteAddress), remotePort, inode])).toEqual([
    ["127.0.0.1", 54321, "4712"],
    ["10.0.0.1", 3000, "4713"],
  ]);
});

test("a damaged table gives only real ports", () => {
  forAll(mutationsOf(LINUX, [..."0-9:AF \n", "99999"]), (text) => {
    expect((parse(text) ?? []).filter(([, port]) => !(port >= 0 && port <= 65535))).toEqual([]);
  });
});

test.each([
  ["00000000000000000000000000000000", "::"],
  ["00000000000000000000000000000001", "::1"],
  ["fe800000000000000000000000000001", "fe80::1"],
  ["20010db8000000010000000000000000", "2001:db8:0:1::"],
  ["00000000000000000000ffff7f000001", "127.0.0.1"],
])("the address %s is %s", (hex, text) => {
  expect(showAddress(Buffer.from(hex, "hex"))).toBe(text);
});

const HOST = "1 0 8:1 / / rw - ext4 a rw\n2 1 8:2 /@home /home rw - btrfs b rw\n";
const CONTAINER = String.raw`1 0 8:1 /var/lib/engine/x / rw - ext4 a rw
2 1 8:2 /@home/dev/my\040trees /src rw - btrfs b rw
3 2 8:2 /@home/dev/old//deleted /src/old rw - btrfs b rw
4 1 0:9 / /tmp rw - tmpfs t rw`;

test.each([
  ["/src/fix", ["/home/dev/my trees/fix"]],
  ["/src/old", ["/home/dev/old"]],
  ["/home/dev/shop", []],
  ["/tmp/x", []],
])("a container's %s is the host's %j", (path, expected) => {
  expect(ourPathsTo(path, CONTAINER, HOST)).toEqual(expected);
});
