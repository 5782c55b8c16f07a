// People's own scripts around a server: each clean-up finishes, and no step after the server runs.
import { describe, expect, test } from "bun:test";
import { testIf, tool } from "../support/needs";
import type { Enclosure } from "../support/processes";
import { node, npm, offer } from "../support/programs";
import type { Directory } from "../support/sandbox";
import { stoppedPorts } from "./support/output";
import { servingBox } from "./support/serving";

/** A second SIGTERM finds no handler, and so ends its clean-up. With `drain`, its port stays open for 3 s. */
const SERVER = `
  const server = require("node:http").createServer((_, response) => response.end());
  server.listen(process.env.PORT, "127.0.0.1");
  process.once("SIGTERM", () => {
    if (process.argv[2] === "close") server.close();
    setTimeout(() => {
      require("node:fs").appendFileSync("events", "server\\n");
      process.exit();
    }, { drain: 3000, close: 1500 }[process.argv[2]] ?? 300);
  });`;

/** It cleans up on SIGTERM, and exits with its child. With `drain`, it passes the signal on at once. */
const PARENT = `const child = require("node:child_process").spawn("node", ["server.js", process.argv[2]]);
  child.on("exit", () => process.exit());
  process.once("SIGTERM", () => setTimeout(() => {
    require("node:fs").appendFileSync("events", "script\\n");
    child.kill();
  }, process.argv[2] === "drain" ? 0 : 500));`;

/** It has no handler for the signal, and cleans up once its child has ended. */
const TIDY = `require("node:child_process").spawn("node", ["server.js"])
  .on("exit", () => setTimeout(() => require("node:fs").appendFileSync("events", "script\\n"), 500));`;

const CLEAN = "sleep 1 && echo script >>events";
const BOTH = ["script", "server"];

/** The command, what `dev.sh` holds, and the clean-ups that must finish. */
const SCRIPTS: [string, string, string[]][] = [
  ["bash dev.sh", `trap '${CLEAN}' EXIT; node server.js`, BOTH],
  ["bash dev.sh", `trap '${CLEAN}; exit' TERM; node server.js & wait`, BOTH],
  ["node parent.js", "", BOTH],
  ["node tidy.js", "", BOTH],
  ["bash dev.sh", "node server.js; echo next step >>events", ["server"]],
  ["bash dev.sh", "node server.js & pid=$!; trap 'kill $pid; wait' TERM; wait", ["server"]],
  ["bash dev.sh", "trap 'kill 0' EXIT; node server.js", ["server"]],
  ["bash dev.sh", `trap 'trap - EXIT; ${CLEAN}' EXIT INT TERM; node server.js drain`, BOTH],
  ["node parent.js drain", "", BOTH],
  ["bash dev.sh", "trap 'kill 0' EXIT; node server.js close", ["server"]],
  ["dash dev.sh", `cd app; trap 'cd ..; ${CLEAN}' EXIT; (cd ..; node server.js)`, BOTH],
  ["dash dev.sh", "trap 'kill 0' INT; node server.js; echo next step >>events", ["server"]],
  ["npm run dev", `trap '${CLEAN}; exit' TERM; npm run server`, BOTH],
];

function shopWith(box: Enclosure, script: string): Directory {
  const shop = box.dir("shop");
  box.provide("bash", "dash");
  offer(box, npm);
  const scripts = { dev: "exec bash dev.sh", server: "node server.js" };
  const files = {
    "dev.sh": script,
    "server.js": SERVER,
    "parent.js": PARENT,
    "tidy.js": TIDY,
    events: "",
    "app/empty": "",
  };
  for (const [name, text] of Object.entries(files)) shop.write(name, text);
  shop.write("package.json", JSON.stringify({ scripts }));
  return shop;
}

const eventsIn = (shop: Directory) => shop.read("events").split("\n").filter(Boolean).sort();

describe.concurrent("--kill", () => {
  for (const [command, script, cleanUps] of SCRIPTS) {
    testIf(
      node,
      npm,
      tool("bash"),
      tool("dash"),
    )(`${command}: ${script}`, async () => {
      using box = servingBox();
      const shop = shopWith(box, script);
      const port = Number((await shop.start("--start", "--", ...command.split(" ")).finished).stdout);
      const { stdout, ...rest } = await shop.start("--kill", "--timeout", "8").finished;
      expect([stoppedPorts(stdout), rest]).toEqual([[port], { stderr: "", code: 0 }]);
      expect([eventsIn(shop), box.commands()]).toEqual([cleanUps, []]);
    });
  }
});

describe.concurrent("the line of --with", () => {
  const LINES: [string, string[]][] = [
    [`trap '${CLEAN}' EXIT; node server.js`, BOTH],
    [`trap '${CLEAN}; exit' TERM; node server.js`, BOTH],
    ["node server.js; echo next step >>events", ["server"]],
  ];
  for (const [line, cleanUps] of LINES) {
    testIf(
      node,
      npm,
      tool("bash"),
      tool("dash"),
    )(line, async () => {
      using box = servingBox();
      const shop = shopWith(box, "");
      expect(await shop.start("--with", line, "--", "page").finished).toMatchObject({ stderr: "", code: 0 });
      expect([eventsIn(shop), box.commands()]).toEqual([cleanUps, []]);
    });
  }
});

test("--force kills the server that a trap waits for, and lets the trap run", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.write("deaf.js", `process.on("SIGTERM", () => {}); Bun.serve({ hostname: "127.0.0.1", fetch() {} });`);
  shop.port("--start", "--", "sh", "-c", "trap 'sleep 0.1 && echo script >events; exit' TERM; devserver deaf.js");
  const { stderr, code } = await shop.start("--kill", "--force", "--timeout", "2").finished;
  expect([stderr.match(/SIGKILL/g), code, eventsIn(shop), box.commands()]).toEqual([["SIGKILL"], 0, ["script"], []]);
});
