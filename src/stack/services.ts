// What a line starts: its servers, tasks and workers.

import { attempt } from "../common/attempt";
import { type Call, callsOf } from "./calls";
import type { Files } from "./files";
import { type FrameworkCall, frameworkCallOf } from "./framework-call";
import { type OldPort, oldPortByVariable, oldPortOfFramework, portChoiceOf } from "./old-port";
import { type OwnProgram, ownProgramOf } from "./own-program";
import type { Script } from "./packages";
import { type Job, splitLine, wholeLine } from "./split";

export type { OldPort };

export interface StackService extends Omit<Job, "after"> {
  /** `unsure` is a program of which we cannot tell whether it listens. */
  kind: "server" | "task" | "worker" | "unsure";
  /** The folder of the package that it belongs to. Its line may run in another. */
  home: string;
  /** The services that must have finished before it starts. */
  after: StackService[];
  calls: Call[];
  /** The known framework that it comes down to. */
  server: FrameworkCall | undefined;
  /** Otherwise its source, if it is a program of the project's own. */
  program: OwnProgram | undefined;
  oldPort: OldPort | undefined;
  /** The variable from which a server that is no known framework takes its port. */
  portVariable: string | undefined;
}

export interface Started {
  /** The program that starts the services, such as `turbo` or `concurrently`, if the line has one. */
  runner: string | undefined;
  services: StackService[];
}

/** Servers that take no flag of ours but obey a variable, each with the port that it has without. */
const OBEY_VARIABLE: [command: RegExp, port: number, variable: string][] = [
  [/^strapi (?:dev|start)/, 1337, "PORT"],
  [/^(?:node ace(?:\.js)?|adonis) serve/, 3333, "PORT"],
  [/^medusa (?:develop|start)/, 9000, "PORT"],
  [/^(?:fastify start|keystone dev|remix dev|remix-serve|nitro dev|vinxi dev|serve|puma)(?: |$)/, 3000, "PORT"],
  [/^gunicorn /, 8000, "PORT"],
  [/^(?:mvnw?|gradlew?) .*(?:spring-boot:run|bootRun)/, 8080, "SERVER_PORT"],
];

/** Programs that end by themselves, unless they are told to watch. */
const FINISHES =
  /^(?:tsc|tsgo|vue-tsc|tsup|tsdown|unbuild|esbuild|rollup|swc|babel|webpack|sass|postcss|tailwindcss|graphql-codegen|prisma|drizzle-kit|rimraf|shx|ncp|cpx|copyfiles|rm|cp|mkdir|echo|sleep|exit|true|open|opener|open-cli|kill-port)(?: |$)|^\S+ (?:build|generate|install|migrate|sync)\b|\bup\b.* (?:-d|--detach|--wait)\b/;
const WATCHES =
  /(?:^| )(?:-w|--watch\S*|--hot|(?:\w+:)?watch\S*)(?: |$)|^(?:nodemon|ts-node-dev|tsnd|node-dev|tsc-watch|air)\b/;
/** A script or a build tool of the project's may start anything, and so may a tool that we do not know with such a verb. */
const MAY_LISTEN =
  /^(?:\S*\/\S*|\S+\.sh|sh|bash|node|make|just|task|mvn|gradle|dotnet|java|nx-executor|npm|pnpm|yarn)(?: |$)|^\S+ (?:dev|develop|serve|server|start|preview)\b/;
const NEVER_LISTENS = /^(?:convex|trigger(?:\.dev)?|stripe|electron\S*) /;
const SOUNDS_LIKE_SERVER = /\b(?:server|api|back-?end)\b/i;
const SOUNDS_LIKE_WORKER = /work|queue|job|cron|consum|schedul|watch|bot\b/i;

/** A line that cannot be split is one service. */
export function servicesOf(line: string, files: Files, folder = "."): Started {
  return (
    attempt(() => readServices(line, files, folder)) ?? {
      runner: undefined,
      services: servicesFor([wholeLine(line, folder)], files),
    }
  );
}

/** Fails if a runner's file is broken, or the line is beyond our limits. */
export function readServices(line: string, files: Files, folder = ".", opens?: (script: Script) => boolean): Started {
  const { runner, jobs } = splitLine(line, files, folder, opens);
  return { runner, services: servicesFor(jobs, files) };
}

function servicesFor(jobs: Job[], files: Files): StackService[] {
  const awaited = new Set(jobs.flatMap(({ after }) => after));
  const services = new Map<Job, StackService>();
  for (const job of jobs) {
    const after = job.after.flatMap((each) => services.get(each) ?? []);
    services.set(job, { ...job, ...examine(job, awaited.has(job), jobs.length - awaited.size === 1, files), after });
  }
  return [...services.values()];
}

/** `isAlone`: nothing else in its line runs on. */
function examine(job: Job, isAwaited: boolean, isAlone: boolean, files: Files): Omit<StackService, keyof Job> {
  const line = job.variables.length > 0 ? `export ${job.variables.join(" ")} && ${job.line}` : job.line;
  const calls = callsOf(line, files, job.folder).map((call) => ({
    ...call,
    hasLoader: call.hasLoader || job.loaders.length > 0,
  }));
  const call =
    calls.findLast(({ program }) => !/^(?:tee|pino-pretty|bunyan|grep|echo|true|exit)$/.test(program)) ?? calls.at(-1);
  const plain = {
    home: call?.folder ?? job.folder,
    calls,
    server: undefined,
    program: undefined,
    oldPort: undefined,
    portVariable: undefined,
  };
  if (isAwaited) return { ...plain, kind: "task" };
  if (!call) return { ...plain, kind: "unsure" };

  const framework = frameworkCallOf(line, files, job.folder);
  if (framework) {
    const server = { ...framework, hasLoader: call.hasLoader };
    return {
      ...plain,
      kind: "server",
      home: server.folder ?? job.folder,
      server,
      oldPort: oldPortOfFramework(server, files),
    };
  }

  const command = commandOf(call);
  const [, port, variable] = OBEY_VARIABLE.find(([pattern]) => pattern.test(command)) ?? [];
  if (port && variable) {
    return {
      ...plain,
      kind: "server",
      portVariable: variable,
      oldPort: oldPortByVariable(call, variable, port, files),
    };
  }
  const program = ownProgramOf(call, files);
  const { oldPort, variable: portVariable } = portChoiceOf(call, program, files);
  const isGivenPort =
    oldPort !== undefined &&
    (!oldPort.variable ||
      call.assignments.some(({ text }) => text.startsWith(`${oldPort.variable}=`) && !job.variables.includes(text)));
  const isToldPort = /\$\{?PORT\b/.test(command) || (job.name === "web" && job.runsOn);
  const kind =
    program?.listens || isGivenPort || isToldPort ? "server" : kindWithoutPort(job, calls, command, program, isAlone);
  return kind === "task" ? { ...plain, kind } : { ...plain, kind, program, oldPort, portVariable };
}

function commandOf({ program, args }: Call): string {
  return [program, ...args.map(({ text }) => text)].join(" ");
}

function kindWithoutPort(
  job: Job,
  calls: Call[],
  command: string,
  program: OwnProgram | undefined,
  isAlone: boolean,
): StackService["kind"] {
  const watches = WATCHES.test(command);
  if (program) {
    const isRead = Iterator.from(program.sources()).some(({ text }) => text !== "");
    const isWorker = SOUNDS_LIKE_WORKER.test(`${job.name} ${job.folder} ${command.replace(WATCHES, " ")}`);
    // Its framework may listen for it, out of our sight.
    const mayServe = SOUNDS_LIKE_SERVER.test(`${job.name} ${calls.at(-1)?.folder}`);
    return isWorker || (isRead && !mayServe && (watches || job.runsOn)) ? "worker" : "unsure";
  }
  // What waits for a server cannot finish before that starts.
  const waits = calls.some((call) => /^wait-(?:on|port)$/.test(call.program));
  if (watches || waits) return "worker";
  if (FINISHES.test(command)) return "task";
  if (NEVER_LISTENS.test(command) || (job.runsOn && SOUNDS_LIKE_WORKER.test(job.name ?? ""))) return "worker";
  return isAlone || MAY_LISTEN.test(command) ? "unsure" : "worker";
}
