// What will still go wrong in a second worktree once the project file is there, and the edit that cures each.

import { posix } from "node:path";
import { excerpt } from "../common/escape";
import { type Hint, toCopy } from "../common/failure";
import type { Source } from "../common/source";
import { PROJECT_FILE } from "../config/locations";
import { withoutComments } from "../stack/comments";
import { describeSource, filesNamed, readOrEmpty } from "../stack/files";
import { isSetting, type Mention } from "../stack/mentions";
import { portsInScripts } from "../stack/port-words";
import { scriptsIn } from "../stack/runners/branch";
import type { StackService } from "../stack/services";
import { isTestFile, sourceFilesIn } from "../stack/source-files";
import { isBackEnd, isFrontEnd, namesBackEnd, type Stack } from "../stack/stack";
import { sourceAt, variablesIn } from "../stack/trace-port";
import { CURE_FOR_VITE_HMR, VITE_HMR_PORT } from "../stack/vite-hmr";
import { composeEdits } from "./compose";
import { type Edit, HARMS, type Plan } from "./plan";
import { rewriteOfAddress, rewriteOfListen } from "./rewrites";
import type { Unwired } from "./wiring";

/** Of each harm. More would hide the others. */
const MOST_SHOWN = 20;
const MOST_SOURCES_SEARCHED = 500;

/** What a service's code or script may do that defeats its own port. `needsDotenv`: only if a dotenv file has one of our variables. */
const HAZARDS: { sign: RegExp; harm: Edit["harm"]; problem: string; cure: Hint; needsDotenv?: true }[] = [
  {
    sign: /(?:config|dotenv)\((?:[^()]|\([^()]*\))*\boverride *[:=] *[tT]rue|\bgodotenv\.Overload\(/,
    harm: "wrong server",
    problem: "the dotenv file overwrites our variables, such as VARIABLE",
    cure: "load it without override",
    needsDotenv: true,
  },
  {
    sign: /^(?:source|\.) \S*\.env|^env-cmd(?!.*--no-override)/,
    harm: "wrong server",
    problem: "the dotenv file overwrites our variables, such as VARIABLE",
    cure: "load it so that the environment wins, as 'env-cmd --no-override' and 'dotenv --' do",
    needsDotenv: true,
  },
  {
    sign: /\bnew Dotenv\w*\((?![^)]*\bsystemvars: *true)/,
    harm: "wrong server",
    problem: "dotenv-webpack reads only its file, and so ignores our variables, such as VARIABLE",
    cure: ["give it this option:", toCopy("systemvars: true")],
    needsDotenv: true,
  },
  {
    sign: /\bconfig\([^()]*\)\.parsed\b/,
    harm: "wrong server",
    problem: "'parsed' has only what the dotenv file says, and so ignores our variables, such as VARIABLE",
    cure: "take those values from process.env",
    needsDotenv: true,
  },
  {
    sign: /(?<!\b(?:hmr|ws):[^;]{0,200})\bmiddlewareMode: *true(?![^;]{0,200}\b(?:hmr|ws):)/,
    harm: "wrong server",
    problem: `in middleware mode, Vite opens the fixed port ${VITE_HMR_PORT} for hot reloading`,
    cure: CURE_FOR_VITE_HMR,
  },
];

export function editsFor(plan: Plan): Edit[] {
  const finders = [
    fixedListeners,
    portsLeftInScripts,
    fixedAddresses,
    unwiredSettings,
    strayAddresses,
    doubts,
    missingLinks,
    hazards,
    reusedServers,
  ];
  const edits = [...finders.flatMap((find) => find(plan)), ...composeEdits(plan.stack)];
  const distinct = [...new Map(edits.map((edit) => [edit.problem, edit])).values()];
  return HARMS.flatMap((harm) => {
    const alike = distinct.filter((edit) => edit.harm === harm);
    const more = {
      harm,
      problem: `${alike.length - MOST_SHOWN} more like these are not shown`,
      hint: ["after those edits, list the rest:", toCopy("port-selector --init --dry-run")],
    };
    return alike.length > MOST_SHOWN ? [...alike.slice(0, MOST_SHOWN), more] : alike;
  });
}

function editAt(source: Source, harm: Edit["harm"], problem: string, hint: Hint): Edit {
  return { harm, problem: `${describeSource(source)}: ${problem}`, hint };
}

function fixedListeners({ order, names }: Plan): Edit[] {
  return order.services.flatMap((service) => {
    const { oldPort, program } = service;
    if (!oldPort?.isFixed || !oldPort.source || !program || oldPort.source.file.endsWith(".json")) return [];
    const problem = `${excerpt(names.of(service))} listens on the fixed port ${oldPort.port}`;
    return editAt(oldPort.source, "cannot start", problem, rewriteOfListen(oldPort.source.file, oldPort.port));
  });
}

/** In a script that could not be taken apart. */
function portsLeftInScripts(plan: Plan): Edit[] {
  return plan.order.services.flatMap((service) =>
    portsInScripts(service, plan.stack.files).flatMap(({ word: { source, text }, port }) => {
      const isOwn = service.oldPort?.port === port;
      const [server] = isOwn
        ? [service]
        : plan.wiring.serversOn({ port, variable: undefined, file: source?.file ?? "." });
      if (!source || !server) return [];
      const hint = rewriteInScript(text, port, isOwn ? "PORT" : plan.wiring.variableWith(server));
      return editAt(source, isOwn ? "cannot start" : "wrong server", `the script has the fixed port ${port}`, hint);
    }),
  );
}

function rewriteInScript(word: string, port: number, variable: string): Hint {
  const reference = process.platform === "win32" ? `%${variable}%` : `\${${variable}:-${port}}`;
  return [`change ${word} to:`, toCopy(word.replace(String(port), () => reference))];
}

/** One edit for each address in each file. */
function fixedAddresses(plan: Plan): Edit[] {
  const { stack, order, names, wiring } = plan;
  const isAt = (mention: Mention, source: Source | undefined): boolean =>
    source?.file === mention.file && source.line === mention.line;
  const devScripts = order.services.flatMap(({ scripts, calls }) => [...scripts, ...calls.map(({ source }) => source)]);
  const fixed = stack.mentions.filter(
    (mention) => !isSetting(mention) && mention.use === "dial" && !/Procfile/.test(mention.file),
  );

  return [...Map.groupBy(fixed, ({ file, port }) => `${port} ${file}`).values()].flatMap((all) => {
    const [mention, ...others] = all.filter((each) => !devScripts.some((script) => isAt(each, script)));
    const [server] = mention ? wiring.serversOn(mention) : [];
    if (!mention || !server) return [];
    const { file, port, text } = mention;
    const lines = [...new Set(others.map(({ line }) => line))].filter((line) => line !== mention.line);
    const also =
      lines.length > 0 ? ` (also on line${lines.length > 1 ? "s" : ""} ${lines.slice(0, 10).join(", ")})` : "";
    const problem = `${text} is a fixed address of ${excerpt(names.of(server))}${also}`;
    const isScript =
      file.endsWith(".sh") ||
      (/(?:package|deno)\.json/.test(file) &&
        scriptsIn(stack.files, posix.dirname(file)).some((script) => isAt(mention, script)));
    if (isScript)
      return editAt(
        mention,
        "wrong server in tests",
        problem,
        rewriteInScript(text, port, wiring.variableWith(server)),
      );
    return editAt(
      mention,
      isTestFile(file) || /(?:^|\/)(?:scripts|tools)\//.test(file) ? "wrong server in tests" : "wrong server",
      problem,
      rewriteOfAddress(mention, server, plan),
    );
  });
}

function unwiredSettings({ names, wiring }: Plan): Edit[] {
  return wiring.unwired.map((setting) => {
    const { variable, servers, reason, mentions } = setting;
    const whose = servers.map((server) => excerpt(names.of(server))).join(reason === "is ambiguous" ? " or " : " and ");
    const because: Record<Unwired["reason"], string> = {
      "is private": "its value may hold a secret, so it was not copied",
      "cannot be copied": "its value is more than an address, so it was not copied",
      "is ambiguous": "nothing tells which",
    };
    const placeholders = servers.map((server) => `{port:${names.of(server)}}`).join(" or ");
    const hint =
      reason === "is ambiguous"
        ? `set it under env in ${PROJECT_FILE}, with ${placeholders} for the port`
        : `if its loader expands variables, write \${${wiring.variableWith(servers[0] as StackService)}} for ${mentions[0]?.port} there; else set it in ${PROJECT_FILE}, with ${placeholders}`;
    return editAt(setting, "wrong server", `${variable} points at ${whose}, but ${because[reason]}`, hint);
  });
}

/** An API's address that is no listed server's. Either we missed that server, or we took its port for another. */
function strayAddresses({ stack, order, names, wiring }: Plan): Edit[] {
  const inEffect = [...wiring.settings.values()].flatMap((values) =>
    [...values].flatMap(([reader, { mentions }]) => (reader ? mentions : [])),
  );
  const isProxy = ({ variable, use, file, value }: Mention): boolean =>
    !variable &&
    use === "dial" &&
    /^(?:http|ws)/.test(value) &&
    !isTestFile(file) &&
    stack.readersOf(file).every(isFrontEnd) &&
    /\/api\b|config\.|proxy|package\.json/i.test(`${value} ${file}`);
  const stray = [...inEffect.filter(namesBackEnd), ...stack.mentions.filter(isProxy)].filter(
    (each) => wiring.serversOn(each).length === 0,
  );
  const [backEnd, ...others] = order.services.filter(isBackEnd);
  const name = backEnd && others.length === 0 ? names.of(backEnd) : "NAME";
  return [...Map.groupBy(stray, ({ port }) => port).values()].map(([mention]) => {
    const { variable, text } = mention as Mention;
    const cure = variable
      ? `set ${variable} in ${PROJECT_FILE}, with {port:${name}} for the port`
      : "read its port from a variable there";
    const problem = `no listed server is known to have ${text}, so all worktrees will share what listens there`;
    return editAt(
      mention as Mention,
      "in doubt",
      problem,
      `if it is ${name === "NAME" ? "one of this repository's, list it under ports, and" : `${excerpt(name)},`} ${cure}`,
    );
  });
}

function doubts({ order, names }: Plan): Edit[] {
  return order.services
    .filter(({ kind }) => kind === "unsure")
    .map((service) => ({
      harm: "in doubt",
      problem: `cannot tell whether ${excerpt(names.of(service))} is a server, so it is left in a comment and will not start`,
      hint: "if it listens on $PORT, take the # off its lines; if it does not listen, also move it to workers",
    }));
}

/** Where we see no link from the front end to its back end, we cannot have wired it. */
function missingLinks({ stack, order: { first: lead, needs, awaitingDatabase }, names }: Plan): Edit[] {
  if (!lead) return [];
  const started = [lead, ...(needs.get(lead) ?? []), ...awaitingDatabase];
  // A back end of the project's own comes first if it waits for its front end. A framework such as Laravel serves the pages.
  const first = (lead.program ? started : [lead]).find(isFrontEnd);
  if (!first) return [];
  const backEnds = started.filter(isBackEnd);
  const isLink = (mention: Mention): boolean =>
    !isTestFile(mention.file) &&
    stack.readersOf(mention.file).includes(first) &&
    stack.serversOn(mention).some((each) => backEnds.includes(each));
  const [backEnd] = backEnds;
  const hasLinkInLine = /localhost:|127\.0\.0\.1:/.test([first.line, ...first.variables].join());
  if (!backEnd || hasLinkInLine || stack.mentions.some(isLink)) return [];
  const problem = `found no address by which ${excerpt(names.of(first))} reaches ${excerpt(names.of(backEnd))}`;
  const hint = [
    `if a variable holds it, add that to env in ${PROJECT_FILE}, as in:`,
    toCopy(`${backEndVariableOf(first, stack) ?? "API_URL"}: http://localhost:${names.placeholder(backEnd)}`),
  ];
  return [{ harm: "in doubt", problem, hint }];
}

/** One that the front end reads with no default. We cannot tell what path its value needs, so it is only suggested. */
function backEndVariableOf({ home }: StackService, { files }: Stack): string | undefined {
  return sourceFilesIn(files, home)
    .take(MOST_SOURCES_SEARCHED)
    .flatMap((file) => variablesIn(readOrEmpty(files, file)))
    .find((variable) => /(?:API|BACKEND|SERVER)\w*_(?:URL|BASE|ORIGIN)$/.test(variable));
}

function hazards({ stack, order, wiring }: Plan): Edit[] {
  const isOurs = (variable: string): boolean =>
    variable === "PORT" || wiring.env.has(variable) || wiring.inLines.values().some((each) => each.has(variable));
  const inDotenv = stack.dotenvEntries.find(({ variable }) => isOurs(variable))?.variable;
  return order.services.flatMap((service) => {
    const scripts = service.calls.flatMap(({ source, program, args }) =>
      source ? { source, text: [program, ...args.map(({ text }) => text)].join(" ") } : [],
    );
    return HAZARDS.filter(({ needsDotenv }) => !needsDotenv || inDotenv).flatMap(({ sign, harm, problem, cure }) => {
      const inCode = stack
        .codeOf(service)
        .flatMap((code) => (sign.test(code.text) ? sourceAt(code, code.text.search(sign)) : []));
      const sources = [...inCode, ...scripts.flatMap(({ source, text }) => (sign.test(text) ? source : []))];
      return sources.map((source) => editAt(source, harm, problem.replace("VARIABLE", inDotenv ?? ""), cure));
    });
  });
}

function reusedServers({ stack: { files, services } }: Plan): Edit[] {
  const folders = new Set([".", ...services.map(({ home }) => home)]);
  return [...folders]
    .flatMap((folder) => filesNamed(/^playwright\b.*config\.[cm]?[jt]s$/, files, folder))
    .flatMap((file) => {
      const text = withoutComments(file, readOrEmpty(files, file));
      const position = text.search(/\breuseExistingServer *:(?! *false)/);
      // The server that it finds on a port of ours is this worktree's.
      if (position === -1 || /process\.env\.\w*PORT/.test(text)) return [];
      return editAt(
        sourceAt({ file, text }, position),
        "wrong server in tests",
        "with reuseExistingServer, Playwright may test another worktree's server",
        [
          "take the port in url and baseURL from process.env.PORT, and run the tests with:",
          toCopy("port-selector --with -- npx playwright test"),
        ],
      );
    });
}
