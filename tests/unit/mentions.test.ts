import { expect, test } from "bun:test";
import { mentionsIn } from "../../src/stack/mentions";

const read = (file: string, text: string) =>
  mentionsIn(file, text).map(({ variable, use, port }) => `${variable ?? "fixed"} ${use} ${port}`);

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: these are other programs' texts
test.each([
  ["a.ts", 'const api = import.meta.env.VITE_API_URL || "http://localhost:4001"', ["VITE_API_URL dial 4001"]],
  ["a.ts", "const base =\n  process.env['BASE_URL'] ??\n  'http://127.0.0.1:4200';", ["BASE_URL dial 4200"]],
  ["a.js", "app.set('port', process.env.PORT || process.env.OTHER_PORT || 8080);", ["PORT listen 8080"]],
  ["a.js", "const port = parseInt(process.env.API_PORT, 10) || 4001", ["API_PORT listen 4001"]],
  ["a.ts", "const port = process.env.PORT ? Number(process.env.PORT) : 3333;", ["PORT listen 3333"]],
  ["a.js", "const { HOST, PORT = 4001 } = process.env", ["PORT listen 4001"]],
  ["a.js", "const DEFAULT_PORT = 4001;\nlisten(process.env.PORT ?? DEFAULT_PORT)", ["PORT listen 4001"]],
  ["a.js", "fetch(`http://localhost:${process.env.API_PORT ?? 4001}/a`)", ["API_PORT dial 4001"]],
  [
    "env.ts",
    'z.object({ PORT: z.coerce.number().default(8080),\n CORS_ORIGIN: z.string().default("http://localhost:8080") })',
    ["PORT listen 8080", "CORS_ORIGIN dial 8080"],
  ],
  ["a.py", 'url = os.environ.get("API_URL", "http://localhost:8000")', ["API_URL dial 8000"]],
  ["a.py", 'class S(BaseSettings):\n    web_host: str = "http://localhost:5173"', ["WEB_HOST dial 5173"]],
  ["puma.rb", 'port ENV.fetch("PORT") { 3000 }', ["PORT listen 3000"]],
  ["a.sh", 'curl "${API_URL:-http://localhost:4001}"', ["API_URL dial 4001"]],
  [
    ".env",
    "API_PORT=4001\nREPORT_LIMIT=5000\n# A=localhost:1\nB='ws://[::1]:81'",
    ["API_PORT listen 4001", "B dial 81"],
  ],
  ["a.js", 'env.MODE === "development" ? "http://localhost:5001/api" : "/api"', ["fixed dial 5001"]],
  ["a.js", 'cors({ origin: [process.env.WEB_URL, "http://localhost:5173"] })', ["fixed dial 5173"]],
  ["a.js", 'const API_URL = "http://localhost:3333/api"', ["fixed dial 3333"]],
  ["a.js", "app.listen(3000); const PORT = 4000; wait(5000)", ["fixed listen 3000", "fixed listen 4000"]],
  ["main.go", 'http.ListenAndServe(":8080", nil)', ["fixed listen 8080"]],
  [
    "package.json",
    '"a": "wait-on http://localhost:4001 && vite --port 3000"',
    ["fixed dial 4001", "fixed listen 3000"],
  ],
  ["a.js", '// "http://localhost:1111"\n/* listen(2222) */ get("/*", "http://localhost:3333")', ["fixed dial 3333"]],
  ["a.js", 'console.log("Open http://localhost:3000"); import("a").then(() => viewport(1024))', []],
  ["a.yml", "# url: http://localhost:3000", []],
  ["README.md", "http://localhost:3000", []],
])("%s: %s", (file, text, expected) => {
  expect(read(file, text)).toEqual(expected);
});
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: these are other programs' texts

test("a mention has its line, and a text that holds no password", () => {
  expect(mentionsIn("api/.env", 'A="one\ntwo"\nDB_URL=postgres://me:secret@localhost:5432/shop\n')).toEqual([
    {
      file: "api/.env",
      line: 3,
      port: 5432,
      use: "dial",
      variable: "DB_URL",
      text: "localhost:5432",
      value: "postgres://me:secret@localhost:5432/shop",
    },
  ]);
});
