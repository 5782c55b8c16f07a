import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { Flaw } from "../../src/common/failure";
import { callsPortSelector, recognise } from "../../src/guess/recognise";
import { parseJsonTree } from "../../src/stack/json";
import { filesOf, withScripts } from "../support/files";
import { forAll, mutationsOf, textFrom } from "../support/property";

const STRICT = "--port {port} --strictPort";

describe("a line that comes down to one framework", () => {
  test.each([
    ["npm run dev", "vite", `npm run dev -- ${STRICT}`],
    ["npm start", "", "npm start -- --port {port}"],
    ["npm run dev --port {port}", "vite", `npm run dev -- ${STRICT}`],
    ["npm run dev --port=3000 --host", "vite", `npm run dev --host -- ${STRICT}`],
    ["npm run dev -- --host", "vite", `npm run dev -- --host ${STRICT}`],
    ["npm run dev -- --port 3333", "vite", `npm run dev -- ${STRICT}`],
    ["npm run dev -- --port {port}", "npm run start", "npm run dev -- -- --port {port}"],
    ["pnpm dev -- --port {port}", "vite", `pnpm dev ${STRICT}`],
    ["yarn dev", "vite --port 3333", `yarn dev ${STRICT}`],
    ["bun dev", "next dev -p 4000", "bun dev --port {port}"],
    ["npx vite\n", "", `npx vite ${STRICT}`],
    ["npm ci && npm run dev", "vite", `npm ci && npm run dev -- ${STRICT}`],
    ["vite --port 3333 | tee log", "", "vite --port {port} | tee log"],
    ["astro dev --port=3333 --host", "", "astro dev --port={port} --host"],
    ["python3 manage.py runserver", "", "python3 manage.py runserver {port}"],
    ["./manage.py runserver 0.0.0.0:8000", "", "./manage.py runserver 0.0.0.0:{port}"],
    ["deno serve --port 8000 main.ts", "", "deno serve --port {port} main.ts"],
    ["deno serve main.ts", "", "deno serve --port {port} main.ts"],
    ["deno run -A main.ts", "", "env DENO_SERVE_ADDRESS=tcp:127.0.0.1:{port} deno run -A main.ts"],
  ])("%j with %j is corrected to %s", (line, dev, corrected) => {
    expect(recognise(line, withScripts({ dev, start: "ng serve" }))?.corrected).toBe(corrected);
  });

  test.each([
    ["npm run dev", "astro dev --port 3333", "in package.json, line 3, change '--port 3333' to '--port $PORT'"],
    ["npm run dev", "vite | tee log", "in package.json, line 3, add '--port $PORT' to Vite's command"],
    ["npm run dev", "sh -c 'next dev -p 4000'", "in package.json, line 3, remove '-p 4000'"],
    ["npm run dev", "PORT=4000 next dev;", "in package.json, line 3, remove 'PORT=4000'"],
    ["npm run dev", "deno serve main.ts", "in package.json, line 3, add '--port $PORT' after 'deno serve'"],
    ["sh -c 'npx vite'", "", "add '--port {port}' to Vite's command"],
    [`npm run dev -- ${STRICT}`, "vite", "see that Vite's configuration does not fix its port"],
  ])("%s with %j needs an edit: %s", (line, dev, edit) => {
    expect(recognise(line, withScripts({ dev }))).toMatchObject({ corrected: undefined, edit });
  });

  test("is on the wrong port on its default one, the next ten, and those that the script fixes", () => {
    const { wrongPorts } = recognise("npm run dev", withScripts({ dev: "NUXT_PORT=5000 A_PORT=1 nuxt dev -p4000" }));
    expect(wrongPorts).toEqual([3000, 3001, 3002, 3003, 3004, 3005, 3006, 3007, 3008, 3009, 3010, 4000, 5000]);
  });

  test.each([
    ["ng serve", true],
    ["storybook dev", true],
    ["docusaurus start", true],
    ["vite", false],
  ])("%s prompts: %s", (dev, prompts) => {
    expect(recognise("pnpm dev", withScripts({ dev }))?.prompts).toBe(prompts);
  });
});

test.each([
  "node server.js",
  "npm run build",
  "npm run both",
  "vite & next dev",
  "npm dev",
  "port-selector -- vite",
  "",
])("%j comes down to none", (line) => {
  const files = withScripts({ dev: "vite", build: "vite build", both: "concurrently vite 'next dev'" });
  expect(recognise(line, files)).toBeUndefined();
});

test("a broken package.json is left for the package manager to report", () => {
  expect(recognise("npm run dev", filesOf({ "package.json": "{" }))).toBeUndefined();
});

test.each([
  ["npm run dev", [["--start"]]],
  ["npm run dev -- --name api", [["--start", "--name", "api"]]],
  ["pnpm outer", [["--kill"], ["--start"]]],
  ["PORT=$(./bin/port-selector --name 'a b') vite", [["--name", "a b"]]],
  ["sh -c 'npx port-selector --with -- true'", [["--with", "--", "true"]]],
  ["echo port-selector --start # port-selector", []],
])("%s calls port-selector with %j", (line, calls) => {
  const files = withScripts({ dev: "port-selector --start", outer: "port-selector --kill; npm run dev" });
  expect(callsPortSelector(line, files)).toEqual(calls);
});

test("whatever the line and the script, a corrected line needs no second correction", () => {
  const pieces = ["npm run dev", "pnpm dev", "vite", "astro dev", " --port", " 3333", " {port}", " --", " ", "A=1 "];
  const lines = textFrom([...pieces, ..."'\"`()\\#;|&<>\n$", " && ", "sh -c ", "cd ", "npx "], 7);
  let corrections = 0;
  forAll(fc.tuple(lines, lines), ([line, dev]) => {
    const files = withScripts({ dev });
    const corrected = recognise(line, files)?.corrected;
    if (!corrected) return;
    corrections++;
    expect(recognise(corrected, files)).toMatchObject({ corrected: undefined });
  });
  expect(corrections).toBeGreaterThan(10);
});

test("JSON is refused exactly when JSON.parse refuses it", () => {
  const sample = '{\n "a": [1, -2.5e3, true, null, {}],\n "b\\"": { "c": "d // e\\u00e9" }\n}\n';
  forAll(mutationsOf(sample, [...'{}[]:,"\\/* \t\n01ea\u00a0', "null"]), (text) => {
    const parse = () => parseJsonTree(text, false);
    try {
      JSON.parse(text);
    } catch {
      expect(parse).toThrow(Flaw);
      return;
    }
    expect(parse).not.toThrow();
  });
});
