import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { loadProject } from "../../src/config/project";
import { quoteRunLines } from "../../src/config/run-lines";
import { runSettingsOf } from "../../src/config/run-settings";
import { namesOf } from "../../src/directories/workspace";
import { parseFull } from "../../src/yaml/parse-full";
import { parseSimple } from "../../src/yaml/parse-simple";
import { forAll, mutationsOf, textFrom } from "../support/property";
import { Sandbox } from "../support/sandbox";
import { waysToSave } from "../support/saving";

function workspaceWith(file: string | Buffer) {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write(".port-selector.yaml", file);
  const project = loadProject(shop.path, { start: 3000, end: 4000 });
  return { directory: "/code/shop", project, ...namesOf(project) };
}

function failureOf(work: () => unknown) {
  try {
    work();
  } catch (error) {
    return error;
  }
}

const settingsIn = (file: string | Buffer, name = "web") => runSettingsOf(name, workspaceWith(file));

const STACK = `ports:
  web:
    run: npm run dev -- --port {port} --strictPort
    needs: api, db
  api: { run: node --watch api.js, ready: /health, needs: db }
  db: { run: docker compose up db, timeout: 3m }
  storybook: { run: npm run storybook -- -p {port} }
  worker:
    run: |
      cd worker
      ./work --api "localhost:{port:api}"
    needs:
      - main
    timeout: 1.5
`;

test("a stack's settings come with their lines", () => {
  const workspace = workspaceWith(STACK);
  expect(["main", "db", "worker", "unlisted"].map((name) => runSettingsOf(name, workspace))).toEqual([
    {
      run: { text: "npm run dev -- --port {port} --strictPort", line: 3 },
      needs: [
        { name: "api", line: 4 },
        { name: "db", line: 4 },
      ],
    },
    { run: { text: "docker compose up db", line: 6 }, needs: [], timeout: 180_000 },
    {
      run: { text: 'cd worker\n./work --api "localhost:{port:api}"', line: 9 },
      needs: [{ name: "web", line: 13 }],
      timeout: 1500,
    },
    { needs: [] },
  ]);
});

test("it is read without the yaml package", () => {
  expect(parseSimple(quoteRunLines(STACK))).toEqual(parseFull(quoteRunLines(STACK)));
});

test.each(waysToSave(STACK))("saved with %s, it runs the same", (_, bytes) => {
  const words = (file: string | Buffer) => {
    const workspace = workspaceWith(file);
    return [...workspace.project.ports.keys()].map((name) => runSettingsOf(name, workspace).run.text.split(/\s+/));
  };
  expect(words(bytes)).toEqual(words(STACK));
});

const LAYOUTS = [
  "ports:\n  web:\n    run: % # note\n    needs: api\n  api:\n",
  "ports:\n  web:\n    needs: api\n    Run: # note\n      %\n  api:\n",
  "ports:\n- web:\n    run: %\n    needs: api\n- api\n",
  "ports:\n  web: { run: %, needs: api }\n  api:\n",
  "ports:\n  web: {needs: [api], run: %} # note\n  api:\n",
  "ports:\n  web: {\n    run: %, # note\n    needs: api,\n  }\n  api:\n",
  "ports:\n  web:\n    { needs: api, run: %, }\n  api:\n",
  "ports:\n  - web: &web { run: % , needs: api }\n  - api\n",
  'ports: { web: { "run": %, needs: api }, api: }',
];

function expectEverywhere(written: string, command: string) {
  for (const layout of LAYOUTS) {
    const { run, needs } = settingsIn(layout.replace("%", () => written));
    expect([run.text, needs.map(({ name }) => name)], layout).toEqual([command, ["api"]]);
  }
}

describe("in a block or in braces,", () => {
  test.each([
    "vite --port {port}",
    'vite --port "{port}"',
    "vite --port='{port}' --host",
    "{worktree}/serve {port:api}",
    '"./my server" --port {port}',
    '"$BIN" "serve"',
    "'./my server' {port}",
    "echo ready: yes && serve",
    'echo "a # b, needs: c }" && serve',
    "serve --colour=#fff --hosts a,b --sizes 1, 2",
    `node -e "listen({ port: {port}, host: 'a' })"`,
    "[ -f .env ] && serve",
    "{ build; serve; } 2>&1",
    "echo it's up",
    "@echo off & serve %PORT%",
    "*/serve ! & wait",
    "bin\\serve.exe --root C:\\new",
    "docker run --rm -p {port}:80 nginx",
    "serve --title café",
    '"never closed',
  ])("%s is taken as typed", (line) => expectEverywhere(line, line));

  test.each([
    ['"vite --port {port}"', "vite --port {port}"],
    ['"echo \\"a, b: c\\" # d"', 'echo "a, b: c" # d'],
    ["'echo ''a'' \\'", "echo 'a' \\"],
    ['"C:\\tools\\serve.exe {port}"', "C:\\tools\\serve.exe {port}"],
    ["vite\u00a0--title '\u00a0'", "vite --title '\u00a0'"],
    ["“vite --port {port}”", "vite --port {port}"],
    ["vite\n         --port {port}", "vite --port {port}"],
    ["vite \\\n         --port {port} # why\n         --host", "vite --port {port} --host"],
    ['"vite\n         --port {port}"', "vite --port {port}"],
  ])("%j is %j", expectEverywhere);
});

test.each([
  ["|-\n      if a; then\n        b: {port}x # c\n      fi", "if a; then\n  b: {port}x # c\nfi"],
  ["> # note\n      vite\n      --port {port}\n\n      next", "vite --port {port}\nnext"],
  [">-\n      vite \\\n        --port {port}", "vite --port {port}"],
  ["|\n      a: { run: b }\n      run: c", "a: { run: b }\nrun: c"],
  ["", undefined],
  ["~", undefined],
  ["|", undefined],
])("run: %j is %j, and later lines keep their numbers", (written, command) => {
  const { run, needs } = settingsIn(`ports:\n  web:\n    run: ${written}\n    needs: api\n  api:`);
  expect([run?.text, needs]).toEqual([command, [{ name: "api", line: 3 + written.split("\n").length }]]);
});

test("a line can be shared by an anchor", () => {
  expect(settingsIn("ports:\n  a:\n    run: &dev {port}.sh\n  web:\n    run: *dev\n").run.text).toBe("{port}.sh");
});

test.each([
  "ports:\n  run: { prefer: 3000 }\n  web:",
  "ports:\n  run:\n    prefer: 3000",
  "ports: { run: RUN_PORT, web }",
  "ports: [run: RUN_PORT, web]",
  'ports:\n  web: { ready: "/a, run: b" } # { run: c }',
  '{ "ports": { "run": { "prefer": 3000 }, "web": { "run": "a, \\"b\\"" } } }',
])("%j is left alone", (file) => {
  expect(quoteRunLines(file)).toBe(file);
});

test("any text in quotes comes back whole, and any file keeps its lines", () => {
  const pieces = [..."a \n\"'\\#{}[],:|>é", "run: ", "needs: ", "\n    "];
  forAll(fc.tuple(textFrom(pieces), fc.constantFrom(...LAYOUTS)), ([command, layout]) => {
    const file = layout.replace("%", () => JSON.stringify(command));
    expect(quoteRunLines(file)).toBe(file);
  });
  forAll(mutationsOf(STACK, pieces), (file) => {
    expect(quoteRunLines(file).split("\n").length).toBe(file.split("\n").length);
  });
});

test.each([
  ["needs: apj", "needs 'apj', which the file does not list", "did you mean 'api'?"],
  ["needs: [api, redis]", "needs 'redis', which the file does not list", "add it to ports"],
  ["needs: api db", "needs 'api db', which the file does not list", "write needs: [api, db]"],
  ["needs: { api: up }", "needs must be a name, or a list such as [api, db], not a mapping", "fix that line"],
  ["timeout: soon", "timeout must be seconds or a duration", "fix that line"],
  ["timeout: -1", "timeout must be seconds or a duration", "fix that line"],
  ["run: [vite, --port={port}]", "run must be a line for the shell", "--start -- COMMAND"],
  ["run: a\0b", "run must be a line for the shell", "--start -- COMMAND"],
  ['run: "caf\xe9"', "this line is not UTF-8", "fix that line"],
])("%j fails only whoever asks for that name's settings", (line, cause, hint) => {
  const workspace = workspaceWith(Buffer.from(`ports:\n  web:\n    ${line}\n  api: { run: x }\n  db:`, "latin1"));
  expect(runSettingsOf("api", workspace).run.text).toBe("x");
  const failure = failureOf(() => runSettingsOf("web", workspace));
  expect(failure.message).toContain(`/code/shop/.port-selector.yaml: line 3: ${cause}`);
  expect(JSON.stringify(failure.hint)).toContain(hint);
});

test("a lookup and --kill pass over bad settings in silence", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write(".port-selector.yaml", "ports:\n  web: { run: [a, b], needs: nothing, timeout: soon }");
  expect([shop.port(), shop.run("--kill").code]).toEqual([box.ports[0], 0]);
});

describe("a task's or a worker's bare line is short for run", () => {
  const LINES = [
    "npm run db:migrate",
    "[ -d node_modules ] || npm ci",
    '"$BIN" seed --url localhost:{port:db}',
    "echo done: {worktree}",
    "./work --queues high,low",
    "*.sh & wait",
  ];
  test.each(LINES)("%s", (text) => {
    const files = [
      `tasks:\n  job: ${text}\n  other: x\n`,
      `ports: [web, db]\nworkers:\n  other: x\n  job: ${text} # a comment\n`,
      `workers: { other: x, job: ${text}, db:seed: y }\n`,
      `tasks:\n  - job: ${text}\n`,
      `tasks:\n  job: |\n    ${text}\n`,
      `tasks:\n  db:seed:\n    run: x\n    needs: [job]\n  job:\n    run: ${text}\n`,
    ];
    for (const file of files) expect(settingsIn(file, "job").run.text, file).toBe(text);
    expect(settingsIn(files[5], "db:seed").needs).toEqual([{ name: "job", line: 4 }]);
  });

  test("however the file was saved", () => {
    for (const [way, file] of waysToSave("tasks:\n  job: [ -d x ] || make\nworkers:\n  queue:\n    run: work\n")) {
      const [job, queue] = ["job", "queue"].map((name) => settingsIn(file, name));
      expect([job.run.text, queue.run.text], way).toEqual(["[ -d x ] || make", "work"]);
    }
  });
});
