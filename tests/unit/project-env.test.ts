import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import * as fc from "fast-check";
import { Failure } from "../../src/common/failure";
import { slipOf } from "../../src/common/nearest";
import { parseReadyPath } from "../../src/config/ready-path";
import { planVariables } from "../../src/variables/plan";
import { assignments } from "../../src/variables/quoting";
import { worktreeLabel } from "../../src/variables/worktree";
import { plainScalar } from "../../src/yaml/tree";
import { testIf, tool } from "../support/needs";
import { pythonWithDotenv as python } from "../support/programs";
import { forAll, textFrom } from "../support/property";
import { Sandbox } from "../support/sandbox";

const PORTS = { web: 3000, api: 3001 };
const LABEL = worktreeLabel("/code/shop");

/** What a project with this one line of `env` hands out for it. */
function handedOut(variable: string, text: string): string {
  const pairs = [{ key: plainScalar(variable, 7), value: plainScalar(text, 7) }];
  const project = { ports: new Map(Object.keys(PORTS).map((name) => [name, {}])), env: { kind: "mapping", pairs } };
  const workspace = { directory: "/code/shop", defaultName: "web", mainName: "web", project };
  return planVariables(workspace, [])
    .fill((name) => PORTS[name])
    .get(variable);
}

test.each([
  ["SERVER_PORT", "{port}", "3000"],
  ["ASPNETCORE_HTTP_PORTS", "{port:api}", "3001"],
  ["OLD_PORT", "{port:main}", "3000"],
  ["APP_URL", "http://{worktree}.localhost:{port}", `http://${LABEL}.localhost:3000`],
  ["CORS_ORIGINS", "http://localhost:{port},https://[::1]:{port:api}", "http://localhost:3000,https://[::1]:3001"],
  ["KAFKA_BROKERS", "127.0.0.1:{port},kafka_2:9092", "127.0.0.1:3000,kafka_2:9092"],
  ["LISTEN_ADDRESSES", "0.0.0.0:{port}", "0.0.0.0:3000"],
  ["PGDATABASE", "{worktree}_test", `${LABEL}_test`],
  ["KEY_PREFIXES", "a-{port}", "a-3000"],
  ["TF_VAR_bucket", "{worktree}", LABEL],
])("%s: %s gives %s", (variable, text, value) => {
  expect(handedOut(variable, text)).toBe(value);
});

test.each([
  "localhost",
  "host.docker.internal:80/a/~b%20c",
  "dev:secret@db:5432/shop",
  "redis://:p%40ss@localhost/0",
  "postgresql+psycopg://first.last@localhost/db?sslmode=disable&x",
  "jdbc:postgresql://localhost:5432/db",
  "mongodb://dev@a:1,b:2/db?replicaSet=rs0",
  "http://a/?x=1,http://b/?y=2&z=3",
  "ws://ws:3000",
])("%s is local", (address) => {
  expect(handedOut("A_URL", address)).toBe(address);
});

test.each([
  ...["PATH", "LD_PRELOAD", "NODE_OPTIONS", "URL_FILE"].map((name) => [name, "{port}", "must end in one of PORT, URL"]),
  ...["1_URL", "A-URL", "A=1;B_URL", "É_URL", ""].map((name) => [name, "localhost", "letters, digits and _"]),
  ...["PROXY_URL", "my_proxy_host"].map((name) => [name, "localhost", "PROXY"]),
  ...["DOCKER_HOST", "CONTAINER_HOST", "GIT_URL", "npm_config_url", "PIP_INDEX_URL", "Uv_Index_Url"].map((name) => [
    name,
    "localhost",
    `may not begin with ${name.toUpperCase().split("_")[0]}_`,
  ]),
  ...["3000", "{port}0", "{worktree}", "{port}{port}"].map((text) => ["A_PORT", text, "must be {port} or {port:NAME}"]),
  ...["shop", "a/{worktree}", "a.{port}", "a {port}"].map((text) => ["A_NAME", text, "with a placeholder"]),
  ...[
    "https://example.com",
    "http://localhost.example.com",
    "http://localhost,example.com",
    "http://a,example.com://localhost",
    "http://localhost@example.com",
    "http://2130706433",
    "http://{port}",
    "http://127.0.0.{port}",
    "http://[::2]",
    "http://%6cocalhost",
    "//localhost",
    "/etc/passwd",
    "localhost,",
  ].map((text) => ["A_URL", text, "the host"]),
  ...["http://example.com/@localhost", "http://a@b@localhost", "localhost/a@b"].map((text) => ["A_URL", text, "one @"]),
  ...["localhost:", "localhost:1{port}", "http:example.com"].map((text) => ["A_URL", text, "followed by a port"]),
  ...["http:{port}", "file:1/etc", "example.com:80@localhost"].map((text) => ["A_URL", text, "needs a scheme"]),
  ...["file://localhost/etc", "SSH://localhost", "git+ssh://localhost"].map((text) => ["A_URL", text, "file or ssh"]),
  ...["a?host=b", "a?x=1&HostAddr=b", "a?%68ost=b"].map((text) => ["A_URL", text, "a query's key"]),
  ...["a?x=/tmp", "a?x=a.b", "a?x=a=b"].map((text) => ["A_URL", text, "a query's values"]),
  ["A_URL", "postgres://a?x=1,b/&host=example.com", "& may stand only in a query"],
  ...[..."$`'\"\\;#!( \nя{"].map((character) => ["A_URL", `localhost/${character}x`, "only ASCII letters"]),
  ["A_URL", "", "it has no value"],
  ["A_NAME", "{branch}", "'{branch}' is no placeholder"],
  ["A_PORT", "{port:apii}", "ports does not list 'apii'; did you mean 'api'?"],
  ["API_PORT", "{port}", "API_PORT is set twice (first by the port 'api')"],
  ["port", "{port:api}", "port is set twice (first by the port 'web')"],
])("%j: %j is refused", (variable, text, rule) => {
  expect(() => handedOut(variable, text)).toThrow(rule);
  expect(() => handedOut(variable, text)).toThrow(".port-selector.yaml: line 7: ");
});

/** Addresses whose every part is mostly sound and sometimes hostile, in lists, and then damaged. */
function acceptedValues(): string[] {
  const hostile = textFrom(
    [..."@:/?&=%,.[]#\\;$`'\" ~*!(|<\n。", "evil.com", "//", "://", "8", "{port}", "host=", "$(touch x)", "&touch"],
    3,
  );
  const part = (...sound: string[]) => fc.oneof({ arbitrary: fc.constantFrom(...sound), weight: 12 }, hostile);
  const address = fc
    .tuple(
      part("", "http://", "postgres://", "ws://", "evil.com://", "http:"),
      part("", "", "u@", "u:p@", "evil.com@", "evil.com:80@"),
      part("localhost", "{worktree}.localhost", "127.0.0.1", "[::1]", "db", "http", "host.docker.internal"),
      part("", ":{port}", ":80"),
      part("", "", "/", "/{worktree}", "//evil.com", "/a:~", "/a:=sh", "/[a]", "/&host=evil.com"),
      part("", "", "?a=1", "?a=1&touch"),
    )
    .map((parts) => parts.join(""));
  const values = new Set<string>();
  forAll(fc.array(fc.array(address, { minLength: 1, maxLength: 3 }), { minLength: 4, maxLength: 4 }), (lists) => {
    for (const list of lists) {
      try {
        values.add(handedOut("A_URL", list.join(",")));
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
      }
    }
  });
  expect(values.size).toBeGreaterThan(500);
  return [...values];
}

/** A client may take the list whole or split it, and may supply a missing scheme. */
function readings(value: string): string[] {
  return [value, ...value.split(",")].flatMap((text) => (text.includes("://") ? [text] : [text, `http://${text}`]));
}

/** A parser that knows no lists leaves the commas in the host. */
function isLocal(host: string): boolean {
  const known = ["", "127.0.0.1", "0.0.0.0", "::1", "[::1]", "host.docker.internal"];
  return host.split(",").every((each) => known.includes(each) || /\.localhost$|^[a-z][^.]*$/.test(each));
}

test("no accepted address has a host that is not local, as JavaScript reads it", () => {
  const urls = acceptedValues()
    .flatMap(readings)
    .flatMap((text) => URL.parse(text) ?? []);
  expect(urls.length).toBeGreaterThan(500);
  const strays = urls.filter((url) => !isLocal(url.hostname) || url.searchParams.has("host"));
  expect(strays.map(String)).toEqual([]);
});

const PYTHON_HOSTS = `
import json, sys
from urllib.parse import parse_qs, urlsplit
def hosts(text):
    try:
        url = urlsplit(text)
        return [[text, host] for host in [url.hostname or "", *parse_qs(url.query).get("host", [])]]
    except ValueError:
        return []
print(json.dumps([pair for text in json.load(sys.stdin) for pair in hosts(text)]))
`;

testIf(python)("no accepted address has a host that is not local, as Python reads it", () => {
  using box = new Sandbox();
  const texts = JSON.stringify(acceptedValues().flatMap(readings));
  const hosts = JSON.parse(box.dir("a").exec([python.path, "-c", PYTHON_HOSTS], texts).stdout);
  expect(hosts.length).toBeGreaterThan(500);
  expect(hosts.filter(([, host]) => !isLocal(host))).toEqual([]);
});

for (const shell of ["sh", "bash", "zsh", "fish"]) {
  testIf(tool(shell))(`${shell} runs nothing of an accepted value, nor of any other, and keeps it whole`, () => {
    using box = new Sandbox();
    box.provide("cat", "touch");
    const here = box.dir("a");
    const values = [...acceptedValues(), "it's $(touch x) `touch y` \\ \\' \" ~"];
    const script = values.flatMap((value) => [
      ...assignments(new Map([["A_URL", value]]), shell === "fish" ? "fish" : "sh"),
      `printf '%s\\n' "$A_URL"`,
    ]);
    const path = box.dir(".").write("script", script.join("\n"));
    const load = shell === "fish" ? `source ${path}` : `eval "$(cat ${path})"`;
    expect(here.exec([shell, "-c", load])).toEqual({ stdout: `${values.join("\n")}\n`, stderr: "", code: 0 });
    expect(readdirSync(here.path)).toEqual([]);
  });
}

test("PowerShell gets a string in which it expands nothing", () => {
  const variables = new Map(Object.entries({ A: "http://[::1]/?a=1&b=@c", B: '$(x) `n "\u201d' }));
  expect(assignments(variables, "powershell")).toEqual([
    '$env:A = "http://[::1]/?a=1&b=@c"',
    '$env:B = "`$(x) ``n `"`\u201d"',
  ]);
});

// The digits are the first of `printf %s PATH | sha256sum`.
test.each([
  ["/code/shop", "shop89eba2"],
  ["/other/shop", "shop0de42e"],
  ["/code/Fix_Café-2", "fixcafe2dfac35"],
  ["/code/42", "w425071b8"],
  ["/code/магазин", "w4eabdc"],
])("{worktree} in %s is %s", (path, label) => {
  expect(worktreeLabel(path)).toBe(label);
});

test("{worktree} serves as a database, a Compose project and a host label, whatever the folder is called", () => {
  forAll(fc.oneof(fc.string({ unit: "binary" }), fc.string({ maxLength: 200, size: "max" })), (name) => {
    expect(worktreeLabel(`/code/${name}`)).toMatch(/^[a-z][a-z0-9]{0,33}[0-9a-f]{6}$/);
  });
});

test.each([
  ["apii", "api"],
  ["API", "api"],
  ["wbe", "web"],
  ["wen", "web"],
  ["We", "web"],
  ["APP", "app"],
  ["db", undefined],
  ["website", undefined],
])("%s is a slip for %s", (typed, meant) => {
  expect(slipOf(typed, ["web", "api", "app"])).toBe(meant);
});

test.each([
  ["/", "/"],
  ["/health?deep=1#top", "/health?deep=1"],
  ["/é%20", "/%C3%A9%20"],
  ...["", "health", "http://localhost/", "/a b", "/a\r\nHost: x", "/a\0", "/\ud800"].map((text) => [text, undefined]),
])("the ready path %j is sent as %j", (text, sent) => {
  expect(parseReadyPath(text)).toBe(sent);
});
