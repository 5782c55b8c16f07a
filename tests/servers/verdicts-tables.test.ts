// Sandboxes that refuse netlink, and whose /proc/net/tcp is not Linux's.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { testIf } from "../support/needs";
import { Sandbox } from "../support/sandbox";
import { NO_NETLINK, namespaces, strace, traced, withSocketTable } from "../support/system";

const HEADER = "  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode\n";

function gVisorRow(index: number, port: number, state: string, inode: string): string {
  const local = `0100007F:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  const counters = "00000000:00000000 00:00000000 00000000";
  return `${String(index).padStart(4)}: ${local} 00000000:0000 ${state} ${counters}     0        0 ${inode.padStart(8)} 1 0000000000000000 0 0 0 0 -1\n`;
}

function inodeOn(port: number): string {
  const row = new RegExp(`:${port.toString(16).padStart(4, "0")} \\S+ 0A (?:\\S+ +){5}(\\d+)`, "i");
  return row.exec(readFileSync("/proc/net/tcp", "utf8"))[1];
}

testIf(namespaces, strace)("gVisor's table, which mixes listeners with connections, is read to its end", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  const { pid } = await shop.serve(port);
  const connections = Array.from({ length: 100 }, (_, index) => gVisorRow(index, 40_000 + index, "01", "123456789"));
  const table = HEADER + connections.join("") + gVisorRow(100, port, "0A", inodeOn(port));
  expect(withSocketTable(shop, table).ok("--check")).toBe(`${port} mine devserver (pid=${pid}, cwd=~/shop)\n`);
});

testIf(namespaces, strace)("an empty table, as WSL 1 has, does not make a busy port free", async () => {
  using box = new Sandbox();
  const port = box.dir("shop").port();
  const shop = withSocketTable(box.dir("shop"), "");
  expect(shop.run("--check").code).toBe(2);
  await box.dir("shop").serve(port);
  expect([shop.run("--check").code, shop.run("--kill").code]).toEqual([4, 4]);
});

testIf(strace)("Linux's own table tells the same as netlink", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [v4, v6] = [shop.port(), shop.port("--name", "api")];
  await shop.serve(v4);
  await box.dir("blog").serve(v6, { host: "::1" });
  const { under, trace } = traced(shop, ...NO_NETLINK);
  expect(under.json("--list")).toEqual(shop.json("--list"));
  expect(shop.json("--list").map(({ listener }) => listener.ownership)).toEqual(["mine", "foreign"]);
  expect(trace().join()).toContain('"/proc/net/tcp6"');
});
