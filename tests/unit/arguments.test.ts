import { expect, test } from "bun:test";
import { parseArguments } from "../../src/cli/parse";
import type { Failure } from "../../src/common/failure";

const words = (line: string) => (line === "" ? [] : line.split(" ").map((word) => (word === '""' ? "" : word)));

test.each([
  ["", { action: "get", names: [], force: false }],
  ["--name web", { action: "get", names: ["web"] }],
  ["--name=web --name 007 --name=a=b", { names: ["web", "007", "a=b"] }],
  ['--name ""', { names: ["main"] }],
  ["--name true --name=-x --name -5 --name 1e3", { names: ["true", "-x", "-5", "1e3"] }],
  ["--force", { action: "get", force: true }],
  ["--lock", { action: "lock", port: undefined }],
  ["--lock 3002", { action: "lock", port: 3002 }],
  ["--lock=03002", { port: 3002 }],
  ["--lock --force 3002", { port: 3002, force: true }],
  ["--name 3001 -c --json --name 3001 3002", { action: "lock", port: 3002, json: true }],
  ["-fu 3002", { action: "unlock", port: 3002, force: true }],
  ["-c3002 -C/a=b", { action: "lock", port: 3002, directory: "/a=b" }],
  ["-l --verbose", { action: "list", verbose: true }],
  ["--forget-all --json", { action: "forget-all", json: true }],
  ["--prune --dry-run -C x", { action: "prune", dryRun: true, directory: "x" }],
  ["--env --format=fish", { action: "env", format: "fish" }],
  ["--env-file 010", { action: "env-file", envFile: "010" }],
  ["--wait --timeout 1.5", { action: "wait", timeout: 1500 }],
  ["--kill --timeout 1m30s", { timeout: 90_000 }],
  ["--wait --timeout 0", { timeout: 0 }],
  ['--name a -- x --help "" -- --nope', { action: "run", argv: ["x", "--help", "", "--", "--nope"] }],
  ["--start --all --ready /up --strict -- x", { action: "start", all: true, ready: "/up", strict: true, argv: ["x"] }],
  ["--restart", { action: "restart", argv: undefined }],
  ["--start --follow", { action: "start", follow: true, argv: undefined }],
  ["--with --name api -- y", { action: "with", server: undefined, names: ["api"], argv: ["y"] }],
  ["--with x -- y", { action: "with", server: "x", argv: ["y"] }],
  ["--logs --follow", { action: "logs", follow: true }],
  ["--kill --prune --dry-run", { action: "prune", kill: true, dryRun: true }],
  ["--kill --all", { action: "kill", all: true }],
  ["--kill-all --dry-run --timeout 1 -f", { action: "kill-all", dryRun: true, timeout: 1000, force: true }],
  ["--completions zsh", { action: "completions", shell: "zsh" }],
  ["--lock -h", { action: "help" }],
  ["--version --verbose", { action: "version" }],
])("%j is understood", (line, expected) => {
  expect(parseArguments(words(line))).toMatchObject(expected);
});

test.each(
  [
    ["--nmae=x", "unknown option: --nmae", "--name?"],
    ["--forgetAll", "unknown option: --forgetAll", "--forget-all?"],
    ["--stop", "unknown option: --stop", "--kill?"],
    ...["--ki", "--kil", "--kill-port"].map((typed) => [typed, `unknown option: ${typed}`, "--kill?"]),
    ["--killall", "unknown option: --killall", "--kill-all?"],
    ["-list", "unknown option: -list", "--list?"],
    ["--no-force", "unknown option: --no-force", "--force?"],
    ["--name.x y", "unknown option: --name.x", "--name?"],
    ["--name", "--name requires a value"],
    ["--name=", "--name requires a value"],
    ["--name a --name --json", "--name requires a value"],
    ['-C ""', "--dir requires a value"],
    [`--name ${"x".repeat(129)}`, "at most 128 characters"],
    ["--name a\tb", "no control characters"],
    ["--forget-all=false", "--forget-all takes no value, but got 'false'"],
    ["--forget-all now", "unexpected argument: now"],
    ["--list true", "unexpected argument: true"],
    ["list", "unexpected argument: list", "--list?"],
    ["npm run dev", "unexpected argument: npm", "port-selector -- npm run dev"],
    ["--kill 3000", "unexpected argument: 3000", "by --name"],
    ["--wait api", "unexpected argument: api", "--name api"],
    ["3002 --lock", "unexpected argument: 3002"],
    ["--lock 3002 3003", "unexpected argument: 3003"],
    ["--lock 1 --lock 2", "--lock is given twice"],
    ["--lock 3002 --name a --name b", "takes one --name"],
    ...["-5", "0", "65536", "0x10", "3e3", "30.0", "+80", "web"].map((port) => [
      `--lock ${port}`,
      `invalid port number: ${port} (must be 1-65535)`,
    ]),
    ['--lock ""', "invalid port number"],
    ["--list --forget", "--list and --forget cannot be used together"],
    ["--check -- x", "--check and -- COMMAND cannot be used together"],
    ["--env --json --format sh", "cannot be used together"],
    ["--", "no command after --"],
    ["--forget-all --name a", "--name has no effect with --forget-all"],
    ["--timeout 5", "--timeout has no effect on its own", "--kill, --wait"],
    ["--start --", "no command after --", "--start -- npm run dev"],
    ["--start vite dev", "unexpected argument: vite", "--start -- vite dev"],
    ["--start --follow --json", "--json and --follow cannot be used together"],
    ["--restart vite", "unexpected argument: vite", "--restart -- vite"],
    ["--with npm run dev -- x", "unexpected argument: run", "put it in quotes before --"],
    ["--with x", "--with needs a command after --"],
    ["--with x --json -- y", "--json has no effect with --with"],
    ["--wait --ready health", "invalid --ready: health"],
    ["--peek --all", "--all has no effect with --peek"],
    ["--prune --timeout 1", "--timeout has no effect with --prune", "--prune --kill"],
    ["--kill-all --name a", "--name has no effect with --kill-all"],
    ["--kill --kill-all", "cannot be used together"],
    ["--forget --dry-run", "--dry-run has no effect with --forget"],
    ["--json -- x", "--json has no effect with -- COMMAND"],
    ["--wait --timeout -5", "invalid timeout: -5"],
    ["--env --format csh", "unknown format: csh"],
    ["--completions tcsh", "unknown shell: tcsh"],
  ].map(([line, message, hint = ""]) => [line, message, hint]),
)("%j is refused", (line, message, hint) => {
  let failure: Failure | undefined;
  try {
    parseArguments(words(line));
  } catch (error) {
    failure = error;
  }
  expect(failure?.message).toContain(message);
  expect(JSON.stringify(failure.hint ?? "")).toContain(hint);
});
