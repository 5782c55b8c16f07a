import { expect, test } from "bun:test";
import { isAboutOurSignal } from "../../src/output/log-text";

test.each([
  "Terminated",
  "[dev] Terminated: 15",
  "dev.sh: line 3:  4312 Terminated              node server.js",
  "\x1b[1mnpm\x1b[22m \x1b[31merror\x1b[39m Lifecycle script `dev` failed with error:",
  "npm ERR! code 143",
  " ELIFECYCLE  Command failed.",
  " ERR_PNPM_RECURSIVE_RUN_FIRST_FAIL  web@1.0.0 dev: `node server.js`",
  "Exit status 143",
  'error: script "dev" exited with code 143',
  "web dev: Signaled with code SIGTERM",
  "[dev] npm run dev exited with code SIGTERM",
  "make: *** [Makefile:2: dev] Error 143",
])("this only reports our signal: %s", (line) => expect(isAboutOurSignal(line)).toBe(true));

test.each([
  "Terminated 3 idle connections",
  "Received SIGTERM, draining",
  "Error: could not flush the queue",
  'error: script "dev" exited with code 1',
  "GET /orders/143 200",
])("this is the server's own: %s", (line) => expect(isAboutOurSignal(line)).toBe(false));
