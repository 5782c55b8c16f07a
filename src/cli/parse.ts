import { checkedName, MAIN } from "../allocation/names";
import { parsePort } from "../allocation/ports";
import { commandFor, excerpt, shellWord } from "../common/escape";
import { Failure, type Hint, toCopy } from "../common/failure";
import { A_TIMEOUT, parseTimeout } from "../config/duration";
import { A_READY_PATH, parseReadyPath } from "../config/ready-path";
import type { Command, Options, Query } from "./command";
import {
  ALL_FLAGS,
  ALWAYS_ALLOWED,
  ENV_FORMATS,
  FLAGLESS_ACTIONS,
  type FlagName,
  type OptionName,
  SHELLS,
} from "./flags";
import { refuseUnquotedPlaceholder } from "./powershell";
import { argumentsBefore, type GivenFlags, readFlags } from "./read-flags";

type Chosen = Exclude<FlagName, OptionName> | keyof typeof FLAGLESS_ACTIONS;

/** These take any name, since the Go tool may have stored one that we would not issue. */
const NEVER_ISSUE: Chosen[] = ["peek", "check", "kill", "unlock", "list", "forget", "logs"];

const WITH_SERVER = [
  "to give the server's command too, put it in quotes before --:",
  toCopy("port-selector --with 'npm run dev' -- npm test"),
];

export function parseArguments(args: string[]): Command | Query {
  // Code costs most the first time it runs, and the parser would be a tenth of these two's time.
  const alone = args.length === 1 ? args[0] : undefined;
  if (alone === "--help") return { action: "help", verbose: false };
  if (alone === "--version") return { action: "version", verbose: false };

  refuseUnquotedPlaceholder(args);
  const separator = args.indexOf("--");
  const ours = separator === -1 ? args : args.slice(0, separator);
  const argv = separator === -1 ? undefined : args.slice(separator + 1);
  const given = readFlags(ours);
  const verbose = given.flags.has("verbose");
  if (given.flags.has("help")) return { action: "help", verbose };

  const action = chooseAction(given, argv);
  const port = takePort(given, action, ours);
  refuseStrayWords(given.words, action);

  const single = (flag: FlagName): string | undefined => singleValue(given, flag);
  if (action === "help" || action === "version") return { action, verbose };
  if (action === "completions" && single("completions") !== "names") {
    return { action, verbose, shell: oneOf(SHELLS, single("completions"), "shell") };
  }

  const options = readOptions(given, action);
  if (port !== undefined && new Set(options.names).size > 1) {
    throw new Failure(
      `--${action} ${port} takes one --name, but got ${options.names.map(excerpt).join(", ")}`,
      "a port has one name, so give each name a port in a command of its own",
    );
  }
  switch (action) {
    case "completions":
      return { ...options, action: "names" };
    case "lock":
    case "unlock":
      return { ...options, action, port };
    case "env-file":
      return { ...options, action, envFile: single(action) as string };
    case "with":
      return { ...options, action, server: single(action), argv: argv as string[] };
    case "start":
    case "restart":
      return { ...options, action, argv };
    case "run":
      return { ...options, action, argv: argv as string[] };
    default:
      return { ...options, action };
  }
}

function readOptions(given: GivenFlags, action: Chosen): Options {
  const { flags } = given;
  const names = (flags.get("name") ?? []).map((name) => name || MAIN);
  return {
    names: NEVER_ISSUE.includes(action) ? names : names.map(checkedName),
    all: flags.has("all"),
    directory: singleValue(given, "dir"),
    format: oneOf(ENV_FORMATS, singleValue(given, "format") ?? "sh", "format"),
    timeout: timeoutOf(singleValue(given, "timeout")),
    ready: parseReady(singleValue(given, "ready")),
    strict: flags.has("strict"),
    follow: flags.has("follow"),
    kill: flags.has("kill"),
    force: flags.has("force"),
    json: flags.has("json"),
    dryRun: flags.has("dry-run"),
    verbose: flags.has("verbose"),
  };
}

/** The one action, provided that it heeds every option that came with it. */
function chooseAction({ flags, words }: GivenFlags, argv: string[] | undefined): Chosen {
  const actions = ALL_FLAGS.filter(({ long, takes }) => takes && flags.has(long));
  const [flag, second] = actions.filter(
    ({ long }) => !actions.some(({ takes }) => takes?.some((each) => each === long)),
  );
  if (flag && second) throw conflict(`--${flag.long}`, `--${second.long}`);
  if (flag && argv && !flag.command) throw conflict(`--${flag.long}`, "-- COMMAND");
  if (argv && !argv[0]) throw new Failure("no command after --", exampleOf(flag?.long));
  if (!argv && flag?.command === "required") {
    throw new Failure(`--${flag.long} needs a command after --`, exampleOf(flag.long, words));
  }
  if (flag?.long === "prune" && flags.has("timeout") && !flags.has("kill")) {
    throw new Failure("--timeout has no effect with --prune", "leave it out, or use --prune --kill");
  }
  if (flags.has("json") && flags.has("follow") && flag?.long === "start") throw conflict("--json", "--follow");
  if (flags.has("json") && flags.has("format")) throw conflict("--json", "--format");

  const flagless = argv ? "run" : "get";
  const allowed: readonly string[] = [...(flag?.takes ?? FLAGLESS_ACTIONS[flagless]), ...ALWAYS_ALLOWED];
  const ignored = [...flags.keys()].find((name) => name !== flag?.long && !allowed.includes(name));
  if (ignored) {
    const company = flag ? `with --${flag.long}` : { get: "on its own", run: "with -- COMMAND" }[flagless];
    const heeding = ALL_FLAGS.filter(({ takes }) => takes?.some((option) => option === ignored));
    const hint = `leave it out; it works with ${heeding.map(({ long }) => `--${long}`).join(", ")}`;
    throw new Failure(`--${ignored} has no effect ${company}`, hint);
  }
  return (flag?.long as Chosen | undefined) ?? flagless;
}

function exampleOf(action: FlagName | undefined, typed: string[] = []): Hint {
  if (action === "with") return ["for example:", toCopy("port-selector --with -- npm test"), ...WITH_SERVER];
  const command = typed.length > 0 ? typed.map(shellWord).join(" ") : "npm run dev";
  return ["the command goes after --, as in:", toCopy(`port-selector ${action ? `--${action} ` : ""}-- ${command}`)];
}

/** PORT may stand anywhere after its action, so it can be among the loose words. */
function takePort(given: GivenFlags, action: Chosen, args: string[]): number | undefined {
  if (action !== "lock" && action !== "unlock") return undefined;
  refuseStrayWords(readFlags(argumentsBefore(action, args)).words, action);

  const text = singleValue(given, action) ?? given.words.shift();
  if (text === undefined) return undefined;
  const port = parsePort(text);
  if (port === undefined) throw new Failure(`invalid port number: ${text} (must be 1-65535)`);
  return port;
}

function singleValue({ flags }: GivenFlags, flag: FlagName): string | undefined {
  const [value, second] = flags.get(flag) ?? [];
  if (second !== undefined)
    throw new Failure(`--${flag} is given twice: '${value}' and '${second}'`, "keep one of them");
  if (value === "" && flag !== "lock" && flag !== "unlock") {
    throw new Failure(`--${flag} requires a value, but got ''`, "if that came from a variable, check that it is set");
  }
  return value;
}

function timeoutOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const timeout = parseTimeout(text);
  if (timeout === undefined) throw new Failure(`invalid timeout: ${text} (must be ${A_TIMEOUT})`);
  return timeout;
}

function parseReady(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const path = parseReadyPath(text);
  if (path === undefined) throw new Failure(`invalid --ready: ${text} (must be ${A_READY_PATH})`);
  return path;
}

function oneOf<T extends string>(choices: readonly T[], text: string | undefined, what: string): T {
  const choice = choices.find((candidate) => candidate === text);
  if (choice === undefined) throw new Failure(`unknown ${what}: ${text} (must be one of ${choices.join(", ")})`);
  return choice;
}

function conflict(first: string, second: string): Failure {
  return new Failure(`${first} and ${second} cannot be used together`, "leave one out, or run two commands");
}

function refuseStrayWords(words: string[], action: Chosen): void {
  const [word] = words;
  if (word !== undefined) throw new Failure(`unexpected argument: ${word || "''"}`, guessIntent(word, words, action));
}

function guessIntent(word: string, words: string[], action: Chosen): Hint {
  if (ALL_FLAGS.some(({ long }) => long === word)) return `did you mean --${word}?`;
  if (parsePort(word)) {
    if (action === "get" || action === "lock") return ["to get that port, run:", toCopy(commandFor(`--lock ${word}`))];
    return action === "unlock" ? "the port goes after --unlock" : "choose the port by --name, not by its number";
  }
  if (action === "with") return WITH_SERVER;
  if (action === "start" || action === "restart") return exampleOf(action, words);
  if (action === "kill-all") return ["to stop one name of this directory, run:", toCopy(commandFor("--kill", word))];
  if (action !== "get") return `a name goes after --name, as in --name ${shellWord(word)}`;
  const asCommand = ["to run it as a command:", toCopy(`port-selector -- ${words.map(shellWord).join(" ")}`)];
  const asName = ["to get a port with that name:", toCopy(`port-selector --name ${shellWord(word)}`)];
  return words.length > 1 ? asCommand : [...asName, ...asCommand];
}
