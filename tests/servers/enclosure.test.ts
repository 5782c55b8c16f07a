import { expect, test } from "bun:test";
import { canBind, fetchText } from "../support/ports";
import { Enclosure } from "../support/processes";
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
