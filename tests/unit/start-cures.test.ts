import { expect, test } from "bun:test";
import { cureFor } from "../../src/guess/cure";
import { installCommandsFor } from "../../src/guess/install";
import { signsIn } from "../../src/guess/log-signs";
import { hasNoProspect } from "../../src/guess/prospects";
import { startedBy } from "../../src/guess/started";
import { filesOf, withScripts } from "../support/files";

test.each([
  ["Error: listen EADDRINUSE: address already in use :::3000\n  code: 'EADDRINUSE',\n  port: 3000", [3000]],
  ["12:30:45 [vite] WebSocket server error: Port 24678 is already in use", [24678]],
  ["WebSocket server error: Port is already in use", [24678]],
  ["[Errno 98] error while attempting to bind on address ('127.0.0.1', 8000): address already in use", [8000]],
  ["error: Failed to start server. Is port 3000 in use?", [3000]],
  ["Bind for 0.0.0.0:5432 failed: port is already allocated", [5432]],
  ["10:41:07 OSError: [Errno 98] Address already in use", [undefined]],
  ["Port 5173 is in use, trying another one...", []],
  ["listening on localhost:3000", []],
  ["Email address already in use", []],
])("%j says that these ports are in use: %j", (log, ports) => {
  expect(signsIn(log).inUse.map(({ port }) => port)).toEqual(ports);
});

test.each([
  ["TypeError: x is null\n[nodemon] app crashed - waiting for file changes", { cause: "TypeError: x is null" }],
  ["Failed running 'app.js'", { cause: undefined }],
  ["Error: no database\n    at main.js:3\n\nNode.js v22.1.0\n", { cause: "Error: no database" }],
  ["[nodemon] app crashed\n[nodemon] restarting due to changes...", undefined],
  ["Error: will try again", undefined],
  ["Error: will try again\nUsing Node.js v22.1.0", undefined],
  ["Node.js v22.1.0", undefined],
])("the crash in %j is %j", (log, crash) => {
  const found = signsIn(log).crash;
  expect(found && { cause: found.cause }).toEqual(crash);
});

const CRASH = "[nodemon] app crashed";
const IN_USE = "listen EADDRINUSE :::4000";

test.each([
  ["nodemon fixed.js", IN_USE, [], true],
  ["node fixed.js", "", [4000], true],
  ["nodemon obeys.js", CRASH, [], true],
  ["tsx watch obeys.js", "Error: no\nNode.js v22.1.0", [], true],
  // Only a child has crashed, or the watcher would have said so.
  ["node --watch obeys.js", "Error: no\nNode.js v22.1.0", [], false],
  // It may only have been refused a second port.
  ["node obeys.js", IN_USE, [], false],
  ['concurrently "vite" "tsc --watch"', "", [5173], true],
  // The build may end, and restart the app.
  ['concurrently "nodemon obeys.js" "tsc --watch"', CRASH, [], false],
  // The API may be slow to take our port.
  ['concurrently "vite" "node obeys.js"', "", [5173], false],
  ["./dev.sh", `${IN_USE}\n${CRASH}`, [], false],
])("%s, with the log %j and the ports %j, is hopeless: %j", (dev, log, listening, isHopeless) => {
  const sources = { "fixed.js": "app.listen(4000)", "obeys.js": "app.listen(process.env.PORT ?? 4000)" };
  const started = startedBy("npm run dev", withScripts({ dev }, sources));
  expect(hasNoProspect(started, signsIn(log), listening)).toBe(isHopeless);
});

test.each([
  ["vite", { corrected: "npm run dev -- --port {port} --strictPort" }],
  ['concurrently "vite" "node fixed.js"', { runner: "concurrently" }],
  ["node fixed.js", { edit: expect.stringContaining("in fixed.js, line 1, use Number(process.env.PORT ?? 4000)") }],
  ["node own.js", { edit: expect.stringContaining("APP_PORT={port}") }],
  ["./dev.sh", { edit: expect.stringContaining("make it read PORT") }],
])("the cure for %s", (dev, cure) => {
  const files = withScripts({ dev }, { "fixed.js": "app.listen(4000)", "own.js": "app.listen(process.env.APP_PORT)" });
  expect(cureFor("npm run dev", startedBy("npm run dev", files), "{port}", files)).toMatchObject(cure);
});

const NEEDS_VITE = { devDependencies: { vite: "8" } };

test.each([
  [{ "web/package.json": NEEDS_VITE, "web/yarn.lock": "" }, ["(cd web && yarn install)"]],
  [{ "package.json": { workspaces: ["web"] }, "bun.lock": "", "web/package.json": NEEDS_VITE }, ["bun install"]],
  [{ "package.json": NEEDS_VITE, "node_modules/.vite/deps": "" }, ["npm install"]],
  [{ "package.json": NEEDS_VITE, "node_modules/vite/package.json": "" }, []],
  [{ "web/uv.lock": "" }, ["(cd web && uv sync)"]],
  [{ "web/uv.lock": "", "web/.venv/pyvenv.cfg": "" }, []],
  [{ Gemfile: "" }, []],
])("with %j, what is left to install is %j", (contents, commands) => {
  expect(installCommandsFor([".", "web"], "sh: vite: not found", filesOf(contents))).toEqual(commands);
});
