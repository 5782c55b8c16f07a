import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { parseCommandLine } from "../../src/platform/macos/command-line";
import {
  parseArguments,
  parseConnections,
  parseEntries,
  parseOpenFiles,
  parseSockets,
} from "../../src/platform/macos/lsof-and-ps";
import { MacMachine } from "../../src/platform/macos/machine";
import { forAll, mutationsOf } from "../support/property";

const LAUNCH = "PORT_SELECTOR_LAUNCH=7";

/** What KERN_PROCARGS2 gives for a program that was started with `count` arguments. */
function stack(program: string, count: number, strings: string[]): Buffer {
  const path = Buffer.alloc(Math.ceil((Buffer.byteLength(program) + 1) / 8) * 8);
  path.write(program);
  return Buffer.concat([Buffer.from(Int32Array.of(count).buffer), path, Buffer.from(`${strings.join("\0")}\0`)]);
}

test("arguments and the launch come back whatever the length of the program's path", () => {
  const text = fc.string({ unit: "grapheme" }).filter((each) => !each.includes("\0"));
  forAll(fc.tuple(fc.stringMatching(/^[a-zя]{1,20}$/), fc.array(text)), ([name, rest]) => {
    const args = [name, ...rest];
    const bytes = stack(`/bin/${name}`, args.length, [...args, "A=b", LAUNCH, "", "", "ptr_munge="]);
    expect(parseCommandLine(bytes)).toEqual({ args, name, launch: "7" });
  });
});

test.each([
  ["a padded title", "/bin/node", 3, ["npm run dev", "", "", "", LAUNCH], "npm run dev"],
  ["a title that fills the arguments' room", "/bin/node", 3, ["next-server (v1", LAUNCH, "KEY=x"], "next-server (v1"],
  ["a title with a path in it", "/bin/node", 2, ["npm exec a/b", "", LAUNCH], "npm exec a/b"],
  ["ssh's title", "/usr/bin/ssh", 9, ["ssh: /Users/dev/.lima/ssh.sock [mux]", "", LAUNCH], "ssh"],
  ["Redis's title", "/bin/redis-server", 3, ["redis-server *:6379", "", LAUNCH], "redis-server"],
  ["a login shell", "/bin/zsh", 1, ["-zsh", LAUNCH], "zsh"],
  ["an empty name", "/bin/node", 1, ["", LAUNCH], "node"],
  [
    "an application",
    "/A B.app/Code Helper (Plugin)",
    1,
    ["/A B.app/Code Helper (Plugin)", LAUNCH],
    "Code Helper (Plugin)",
  ],
])("%s gives one argument, a name and the launch", (_, program, count, strings, name) => {
  expect(parseCommandLine(stack(program, count, strings))).toEqual({ args: [strings[0]], name, launch: "7" });
});

test.each([
  ["/bin/bash", ["sh", "-c", "PORT=1 node"], "sh"],
  ["/usr/bin/env", ["env", LAUNCH, "node"], "env"],
])("%s comes with no environment, and its arguments are not taken for one", (program, args, name) => {
  expect(parseCommandLine(stack(program, args.length, args))).toEqual({ args, name, launch: undefined });
});

test("a stack that is cut short or scribbled on does no harm", () => {
  forAll(fc.uint8Array({ maxLength: 40 }), (bytes) => {
    expect(parseCommandLine(Buffer.from(bytes))?.launch).toBeUndefined();
  });
});

const SOCKETS = `p4312\nf23\ntIPv6\nd0xa1\nn[::1]:3000\nf24\ntIPv4\nd0xa2\nn*:3001\nf25\ntIPv6\nd0xa3\nn*:3002
p4313\nf9\ntIPv4\nd0xa2\nn*:3001\np88\nf3\ntIPv6\nn[fe80:1::1]:5432\nf4\ntIPv4\nn127.0.0.1:80->127.0.0.1:9\n`;

test("lsof gives each socket once, with an address to dial and its holders", () => {
  const machine = new MacMachine({ listeners: () => parseSockets(SOCKETS) });
  expect([...machine.holdersOf(machine.sockets)]).toEqual([
    [{ address: "::1", port: 3000, identity: "0xa1" }, [4312]],
    [{ address: "0.0.0.0", port: 3001, identity: "0xa2" }, [4312, 4313]],
    [{ address: "::", port: 3002, identity: "0xa3" }, [4312]],
    [{ address: "fe80::1%1", port: 5432, identity: "88 3" }, [88]],
  ]);
});

test("lsof gives the connections that stay within this machine", () => {
  const ends = [
    "127.0.0.1:50001->127.0.0.2:3000",
    "[::1]:50002->[::1]:3001",
    "10.0.0.2:50003->10.0.0.2:3002",
    "10.0.0.2:50004->10.0.0.1:3003",
    "[fd00::2]:50005->[fd00::1]:3004",
    "*:3005",
  ];
  const output = `p7\n${ends.map((name) => `f3\nn${name}\n`).join("")}`;
  expect(parseConnections(output)).toEqual([3000, 3001, 3002].map((port) => ({ pid: 7, port })));
});

test("lsof gives a directory and a program, and an error is neither", () => {
  const files =
    "p1\nfcwd\nD0x1000010\ni77\nn/Users/\\xd1\\x8f a\\\\x41\\nb\nftxt\ni5\nn/bin/node\nftxt\nn/usr/lib/dyld\n";
  expect(parseOpenFiles(files)).toEqual({
    directory: { path: "/Users/я a\\x41\nb", device: 0x1000010n, inode: 77n },
    executable: "/bin/node",
  });
  expect(parseOpenFiles("p2\nfcwd\nncwd|rtd info error: Operation not permitted\n")).toEqual({});
});

const PROCESSES = `    1     0     1     0 Ss   Mon Dec  1 08:00:05 2025     launchd         
 4312   977  4300   501 T+   Tue Dec 16 23:59:59 2025     Code Helper (Plu
 4313  4312  4300   501 Z+   Tue Dec 16 23:59:59 2025     node
  310     1   310    -2 Ss   Mon Dec  1 08:00:09 2025     dhcp6d
`;

test("ps gives each process but a zombie, and the arguments that it could read", () => {
  expect(parseEntries(PROCESSES).map(Object.values)).toEqual([
    [1, 0, 1, 0, Date.UTC(2025, 11, 1, 8, 0, 5), false, "launchd"],
    [4312, 977, 4300, 501, Date.UTC(2025, 11, 16, 23, 59, 59), true, "Code Helper (Plu"],
    [310, 1, 310, 4294967294, Date.UTC(2025, 11, 1, 8, 0, 9), false, "dhcp6d"],
  ]);
  expect([...parseArguments("   7 node a.js  \n  8 (login)\n")]).toEqual([[7, ["node", "a.js"]]]);
});

test("damaged output gives only real ports, and never a PID that would signal a group", () => {
  const pieces = [...'0-9:Apn \n\\x"[]*', "99999", "0"];
  forAll(fc.tuple(mutationsOf(SOCKETS, pieces), mutationsOf(PROCESSES, pieces)), ([sockets, processes]) => {
    const machine = new MacMachine({ listeners: () => parseSockets(sockets), entries: () => parseEntries(processes) });
    const holders = [...machine.holdersOf(machine.sockets).values()].flat();
    const pids = [...holders, ...machine.processes().map(({ pid }) => pid)];
    expect(pids.filter((pid) => !(Number.isInteger(pid) && pid > 0))).toEqual([]);
    expect(machine.sockets.filter(({ port }) => !(port >= 1 && port <= 65535))).toEqual([]);
  });
});
