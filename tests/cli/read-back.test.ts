// What we write, as the programs that people load it with read it.
import { expect, test } from "bun:test";
import { parse } from "yaml";
import { testIf, tool } from "../support/needs";
import { dockerCompose, dotenv, dotenvExpand, node, pythonWithDotenv } from "../support/programs";
import { type Directory, Sandbox } from "../support/sandbox";

const ENV = {
  API_URL: "http://localhost:{port}/v1",
  DATABASE_URL: "postgres://dev:p%40ss@[::1]:{port}/a?sslmode=disable&b=c&touch",
  ODD_URLS: "db/a:~,db/b:=sh/[a-z]+/~,db/?",
  QUOTED_URL: "db?a=1&b=2",
  TICKED_URL: "db?c=1&d=2",
};

const OLD_DOTENV = 'KEPT="a b"\nUSES=http://localhost:${PORT}/x\nQUOTED_URL="old"\nTICKED_URL=`old`\n';

function project(box: Sandbox) {
  const shop = box.dir("my $hop");
  const lines = Object.entries(ENV).map(([variable, value]) => `  ${variable}: ${value}\n`);
  shop.write(".port-selector.yaml", `env:\n${lines.join("")}`);
  const port = String(box.ports[0]);
  const filled = Object.entries(ENV).map(([variable, value]) => [variable, value.replace("{port}", port)]);
  return { shop, port, values: { PORT: port, ...Object.fromEntries(filled) } };
}

function outputOf(place: Directory, command: string[]): string {
  const { stdout, stderr, code } = place.exec(command);
  expect({ stderr, code }).toEqual({ stderr: "", code: 0 });
  return stdout;
}

/** As GitHub Actions and `docker run --env-file` read a file: all after the first `=` is the value. */
const literally = (text: string) => Object.fromEntries(text.split("\n").map((line) => line.split(/=(.*)/)));

for (const shell of ["sh", "bash", "zsh", "fish"]) {
  testIf(tool(shell))(`${shell} reads --env`, () => {
    using box = new Sandbox();
    box.provide("printenv");
    const { shop, values } = project(box);
    const load = shell === "fish" ? "port-selector --env --format fish | source" : 'eval "$(port-selector --env)"';
    expect(literally(outputOf(shop, [shell, "-c", `${load}; printenv`]))).toMatchObject(values);
  });
}

test("$GITHUB_ENV gets no quotes, by either way to write it", () => {
  using box = new Sandbox();
  const { shop, values } = project(box);
  expect(literally(shop.ok("--env", "--format", "dotenv"))).toMatchObject(values);
  const GITHUB_ENV = shop.write("set_env", "");
  shop.with({ env: { GITHUB_ENV } }).ok("--env-file", GITHUB_ENV);
  expect(literally(shop.read("set_env"))).toMatchObject(values);
});

const PRINT_ENV = "console.log(JSON.stringify(process.env))";

const sourcing = (shell: string) => ({
  name: shell,
  needs: [tool(shell)],
  read: (shop) => literally(outputOf(shop, [shell, "-c", `set -a; . ./.env; ${Bun.which("printenv")}`])),
});

const LOADERS = [
  ...["sh", "bash", "zsh"].map(sourcing),
  {
    name: "Node's --env-file",
    needs: [node],
    expands: false,
    read: (shop) => JSON.parse(outputOf(shop, [node.path, "--env-file=.env", "-e", PRINT_ENV])),
  },
  {
    name: "dotenv with dotenv-expand",
    needs: [dotenv, dotenvExpand],
    read(shop) {
      const load = "require(process.argv[2]).expand(require(process.argv[1]).config({ quiet: true }))";
      return JSON.parse(outputOf(shop, [node.path, "-e", `${load}; ${PRINT_ENV}`, dotenv.path, dotenvExpand.path]));
    },
  },
  {
    name: "python-dotenv",
    needs: [pythonWithDotenv],
    read(shop) {
      const script = "import dotenv, json; print(json.dumps(dotenv.dotenv_values('.env')))";
      return JSON.parse(outputOf(shop, [pythonWithDotenv.path, "-c", script]));
    },
  },
  {
    name: "Compose",
    needs: [dockerCompose],
    read(shop) {
      const environment = ["PORT", "KEPT", "USES", ...Object.keys(ENV)].map((name) => `${name}=\${${name}}`);
      shop.write("docker-compose.yml", JSON.stringify({ services: { app: { image: "none", environment } } }));
      // `config` needs no engine, and must not find the machine's.
      const offline = shop.with({ env: { DOCKER_HOST: `unix://${shop.box.root}/none.sock` } });
      return parse(outputOf(offline, [dockerCompose.path, "config"])).services.app.environment;
    },
  },
];

for (const { name, needs, read, expands = true } of LOADERS) {
  testIf(...needs)(`${name} reads --env-file`, () => {
    using box = new Sandbox();
    const { shop, port, values } = project(box);
    shop.write(".env", OLD_DOTENV);
    shop.ok("--env-file", ".env");
    const USES = `http://localhost:${expands ? port : "${PORT}"}/x`;
    expect(read(shop)).toMatchObject({ ...values, KEPT: "a b", USES });
  });
}
