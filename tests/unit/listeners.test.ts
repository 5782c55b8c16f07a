import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { belongsTo } from "../../src/allocation/lookup";
import { behindProxies } from "../../src/ports/containers";
import { parseInspectOutput } from "../../src/ports/inspect-output";
import { parseDirectories, parseSockets } from "../../src/ports/listeners-macos";
import { parseNetstat, parseTasklist } from "../../src/ports/listeners-windows";
import { judge } from "../../src/ports/ownership";
import { parseSocketTable } from "../../src/ports/socket-table";
import { forAll, mutationsOf } from "../support/property";

const PROC = `  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode
   0: 0100007F:0BB8 00000000:0000 0A 00000000:00000000 00:00000000 00000000  1000        0 4711 1 0000000000000000 100 0 0 10 0
   1: 0100007F:0BB9 0100007F:D431 01 00000000:00000000 00:00000000 00000000  1000        0 4712 1 0000000000000000 20 4 30 10 -1
12345: 00000000000000000000000001000000:1F90 00000000000000000000000000000000:0000 0A 00000000:00000000 00:00000000 00000000 100000        0 99 1
`;
const LSOF =
  "p4312\ncnode\nu501\nLdev\nf23\ntIPv6\nn[::1]:3000\nf24\ntIPv4\nn*:3001\np88\ncmy\\x20\\xd1\\x8f\nu502\nf3\ntIPv4\nn127.0.0.1:80\n";
const NETSTAT = `Aktive Verbindungen\r
  Proto  Lokale Adresse         Remoteadresse          Status           PID\r
  TCP    0.0.0.0:135            0.0.0.0:0              ABH\ufffdREN         1000\r
  TCP    127.0.0.1:5173         127.0.0.1:50000        HERGESTELLT     9120\r
  TCP    [::1]:5173             [::]:0                 EN ESCUCHA      9120\r
  TCP    127.0.0.1:3000         0.0.0.0:0              LISTENING\r
  UDP    0.0.0.0:5353           *:*                                    2000\r
`;
const INSPECT = JSON.stringify([
  {
    Id: "0123456789abcdef",
    Config: { Labels: null },
    Mounts: [
      { Type: "volume", Source: "/var/lib/v" },
      { Type: "bind", Source: "/host_mnt/Users/dev/shop" },
    ],
    NetworkSettings: {
      Ports: {
        "80/tcp": [
          { HostIp: "0.0.0.0", HostPort: "3007" },
          { HostIp: "::1", HostPort: "3007" },
        ],
        "81/tcp": null,
        "53/udp": [{ HostPort: "3008" }],
      },
    },
  },
]);

test("/proc/net/tcp gives its listening rows", () => {
  expect(parseSocketTable(PROC)).toEqual([
    { address: "0100007F", port: 3000, uid: 1000, inode: "4711" },
    { address: "00000000000000000000000001000000", port: 8080, uid: 100000, inode: "99" },
  ]);
});

test("lsof gives each socket with its process, and each directory", () => {
  expect(parseSockets(LSOF)).toMatchObject([
    { port: 3000, pid: 4312, process: "node", user: "dev" },
    { port: 3001, pid: 4312, process: "node", user: "dev" },
    { port: 80, pid: 88, process: "my я", user: "502" },
  ]);
  const directories = "p1\nfcwd\ni77\nn/Users/dev/\\xd1\\x8f a\\\\x41\\nb\np2\nfcwd\nncwd|rtd info error\n";
  expect(parseDirectories(directories)).toEqual(new Map([[1, { path: "/Users/dev/я a\\x41\nb", inode: "77" }]]));
});

test("netstat gives its listeners in any language, and tasklist their names", () => {
  expect(parseNetstat(NETSTAT).map(({ port, pid }) => [port, pid])).toEqual([
    [135, 1000],
    [5173, 9120],
    [3000, undefined],
  ]);
  const tasks = '"node.exe","4312","Console","1","48,120 K"\r\n"a, b.exe","7","Services","0","8 K"\r\n';
  expect([...parseTasklist(tasks)]).toEqual([
    [4312, "node.exe"],
    [7, "a, b.exe"],
  ]);
});

test("inspect gives published TCP ports and bind mounts", () => {
  expect(parseInspectOutput(INSPECT)).toEqual([
    {
      id: "0123456789ab",
      bindings: [{ port: 3007 }, { port: 3007, address: "::1" }],
      bindSources: ["/Users/dev/shop"],
    },
  ]);
});

test.each([
  ["/proc", PROC, parseSocketTable],
  ["lsof", LSOF, parseSockets],
  ["netstat", NETSTAT, parseNetstat],
  ["inspect", INSPECT, (text) => parseInspectOutput(text).flatMap(({ bindings }) => bindings)],
])("damaged %s output gives only real ports, and never a PID that would signal a group", (_, output, parser) => {
  forAll(mutationsOf(output, [...'0-9:Apn \n\\x"[]{},', "99999", "null"]), (text) => {
    for (const { port, pid = 1 } of parser(text)) {
      expect(Number.isInteger(port) && port >= 0 && port <= 65535 && Number.isInteger(pid) && pid > 0).toBe(true);
    }
  });
});

const mine = { directory: "/h/shop", socket: "a" };
test.each([
  [[mine, { directory: "/h/blog", socket: "a" }], "foreign"],
  [[{ socket: "b" }, { directory: "/h/blog" }], "foreign"],
  [[mine, { directory: "/", socket: "a" }], "mine"],
  [[mine, { socket: "b" }], "unknown"],
  [[{ ...mine, process: "com.docker.backend" }], "unknown"],
  [[{ ...mine, process: "pasta-shop" }], "mine"],
  [[{ ...mine, directory: "/h/shop-2" }], "foreign"],
])("the listeners %j are %s", (listeners, ownership) => {
  const terrain = { home: "/h", isCheckoutRoot: () => false, isProjectRoot: () => false };
  expect(judge(listeners, "/h/shop", terrain).ownership).toBe(ownership);
});

test("a container stands in for its proxy, known by name or not, but not for a server beside it", () => {
  const container = { container: { id: "c" } };
  const [proxy, server] = [
    { pid: 1, process: "docker-proxy" },
    { pid: 2, process: "node" },
  ];
  expect(behindProxies([proxy, server], [container])).toEqual([{ ...container, ...proxy }, server]);
  expect(behindProxies([server], [container])).toEqual([{ ...container, ...server }]);
});

test("a hidden listener on another address is not the container's proxy", () => {
  const container = { container: { id: "c" }, address: "127.0.0.2" };
  const others = [{ address: "127.0.0.1" }, { address: "[::1]" }];
  expect(behindProxies([{ address: "127.0.0.2" }, ...others], [container]).slice(1)).toEqual(others);
});

test("bind mounts come in the order of HostConfig, whatever order Docker lists them in", () => {
  const HostConfig = { Binds: ["/z:/app/:ro", "/y:/cache"], Mounts: [{ Target: "/b" }] };
  const mounts = Object.entries({ "/z": "/app", "/y": "/cache", "/x": "/b" });
  forAll(fc.shuffledSubarray(mounts, { minLength: mounts.length }), (shuffled) => {
    const Mounts = shuffled.map(([Source, Destination]) => ({ Type: "bind", Source, Destination }));
    const [{ bindSources }] = parseInspectOutput(JSON.stringify([{ Id: "a".repeat(64), HostConfig, Mounts }]));
    expect(bindSources).toEqual(["/z", "/y", "/x"]);
  });
});

test("only Windows paths ignore case", () => {
  expect(belongsTo({ directory: "c:\\code\\shop" }, { directory: "C:\\Code\\Shop" })).toBe(true);
  expect(belongsTo({ directory: "/code/shop" }, { directory: "/code/Shop" })).toBe(false);
});
