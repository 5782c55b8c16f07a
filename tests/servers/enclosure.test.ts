import { expect, test } from "bun:test";
import { testIf, tool } from "../support/needs";
import { canBind, fetchText } from "../support/ports";
import { directoriesFromLsof, Enclosure, type Running, startedIn } from "../support/processes";
import { SERVER, until } from "../support/sandbox";

test("an enclosure lists what was started in it, and leaves not even a daemon behind", async () => {
  let ports: number[];
  {
    using box = new Enclosure();
    ports = box.ports.slice(0, 2);
    const shop = box.dir("shop");
    const server = await shop.serve(shop.port());
    expect(shop.ok("--check")).toContain(`(pid=${box.pidOf(server)}`);
    shop.exec(["/bin/sh", "-c", `devserver ${SERVER} ${ports[1]} >/dev/null 2>&1 &`]);
    await until(() => fetchText(ports[1]).catch(() => false));
    expect(box.commands()).toHaveLength(2);

    box.signal(box.pidOf(server), "SIGTERM");
    expect((await server.finished).code).toBe("SIGTERM");
    expect(box.commands()).toEqual([`devserver ${SERVER} ${ports[1]}`]);
  }
  await until(() => ports.every(canBind));
});

testIf(tool("lsof"))(
  "as on a Mac, programs that hide their environment are found by their directory or parent",
  async () => {
    using box = new Enclosure();
    using other = new Enclosure();
    for (const each of [box, other]) {
      each.provide("env", "sleep");
      each.dir("shop").exec(["/bin/sh", "-c", "env -i /bin/sleep 601 >/dev/null 2>&1 &"]);
      each.dir("shop").spawn(["/bin/sh", "-c", "(cd / && exec env -i /bin/sleep 602); :"]);
      await until(() => each.commands(/^\/bin\/sleep/).length === 2);
    }
    const sleepers = startedIn(box, directoriesFromLsof).filter(({ command }) => command.startsWith("/bin/sleep"));
    const outerPids = (list: Running[]) => new Set(list.map(({ outerPid }) => outerPid));
    expect(outerPids(sleepers)).toEqual(outerPids(box.processes(/^\/bin\/sleep/)));
  },
);
