// Every framework that we know how to give a port. A new one is a row here, and `bun run docs` puts it in the manual.
import { type Files, pathIn, readOrEmpty } from "./files";

/** The files of the folder in which a framework runs. */
type Has = (path: string) => boolean;
type Read = (path: string) => string;

export interface Framework {
  name: string;
  /** A program and the verbs that make it serve. `|` parts the spellings of a word. */
  commands: string[];
  /** Whether those arguments make the program serve, where its first verbs do not tell. */
  serves?(args: string[]): boolean;
  defaultPort: number;
  /** The spellings of its port's flag, ours first. With none, it reads PORT, or `portIsArgument`. */
  flags: string[];
  portIsArgument?: true;
  /** Its flag takes an address. This is the host that it has by default. */
  host?: string;
  /** A second port flag overrules the first. Otherwise it fails, or is ignored. */
  repeatable?: true;
  /** A guess refuses a script whose port we cannot overrule. For other frameworks, such a script runs as it is. */
  refusesFixedPort?: true;
  /** Flags that people give with no value, but that would take our flag for one if it came next. */
  greedyFlags?: string[];
  /** The variables that it takes its port from, when it has no flag. */
  reads?: string[];
  /** Given in place of a flag, where one cannot be appended. */
  variables?: Record<string, string>;
  /** It hands what ends its line to the user's program, so our flags must come right after these words. */
  flagsFollow?: string;
  /** Keeps it from taking the next port, or from dropping our variables. */
  strict?: string | undefined;
  /** A second port that it opens, on which two worktrees would clash. `onlyWith` are the flags that open it. */
  further?: { flag: string; value: string; onlyWith?: string[] };
  /** It listens before it can answer, so this path says when it is up. */
  ready?: string;
  /** It may bind its port and let go of it again. Any answer on this path, which builds nothing, says that it serves. */
  probePath?: string;
  /** On a busy port it asks whether to take another. */
  prompts?: true;
  /** Shows pages, and so is a likelier first name for `--init` than one that serves an API or documentation. */
  frontEnd?: true;
  /** What differs from this row for these arguments, or in this project. */
  adapt?(args: string[], read: Read): Partial<Framework>;
  /** For a framework whose projects have no script: the line that serves the site in that folder, if it holds one. */
  site?(has: Has, read: Read): string | undefined;
}

const WINDOWS = process.platform === "win32";

/** For a program that also serves with no verb. A verb of another kind may stand behind an option. */
const afterOrBare =
  (verbs: string[], others: string[]) =>
  (args: string[]): boolean =>
    verbs.includes(args[0] ?? "") || ((args[0] ?? "-").startsWith("-") && unless(...others)(args));

const unless =
  (...words: string[]) =>
  (args: string[]): boolean =>
    !args.some((arg) => words.includes(arg.replace(/=.*/s, "")));

/** A few lines of Vite's own, which it serves without a word in the log. */
const VITE_PROBE = "/@vite/env";

const VITE = {
  defaultPort: 5173,
  flags: ["--port"],
  strict: "--strictPort",
  repeatable: true,
  probePath: VITE_PROBE,
  frontEnd: true,
} satisfies Partial<Framework>;

const PORT_OR_P = ["--port", "-p"];

export const FRAMEWORKS: Framework[] = [
  // SvelteKit, SolidStart, Qwik and TanStack Start run Vite's own command.
  { ...VITE, name: "Vite", commands: ["vite"], serves: unless("build", "optimize", "preview") },
  { ...VITE, name: "Vite", commands: ["vite preview"], defaultPort: 4173 },
  { ...VITE, name: "Vite+", commands: ["vp dev"] },
  { ...VITE, name: "Vite+", commands: ["vp preview"], defaultPort: 4173 },
  { ...VITE, name: "React Router", commands: ["react-router dev"] },
  { ...VITE, name: "Remix", commands: ["remix vite:dev"] },
  {
    name: "VitePress",
    commands: ["vitepress dev"],
    serves: unless("build", "init", "preview", "serve"),
    defaultPort: 5173,
    flags: ["--port"],
    refusesFixedPort: true,
    strict: "--strictPort",
    probePath: VITE_PROBE,
  },
  {
    name: "Next.js",
    commands: ["next dev", "next start"],
    serves: afterOrBare(["dev", "start"], ["build", "export", "info", "lint", "telemetry", "typegen"]),
    defaultPort: 3000,
    flags: PORT_OR_P,
    repeatable: true,
    reads: ["PORT"],
    // It redirects a doubled slash before it looks at any route or middleware, whatever its base path.
    probePath: "/_next//static",
    frontEnd: true,
  },
  {
    name: "Nuxt",
    commands: ["nuxt|nuxi dev"],
    defaultPort: 3000,
    flags: PORT_OR_P,
    // Before its CLI's 3.33, two flags give the first free port from 3000. That is often ours, so we do not refuse.
    repeatable: true,
    greedyFlags: ["--host", "-h", "--profile"],
    reads: ["NUXT_PORT", "PORT"],
    strict: "--strictPort",
    ready: "/",
    probePath: `/_nuxt${VITE_PROBE}`,
    frontEnd: true,
  },
  {
    name: "Astro",
    commands: ["astro dev", "astro preview"],
    defaultPort: 4321,
    flags: ["--port"],
    refusesFixedPort: true,
    probePath: VITE_PROBE,
    frontEnd: true,
  },
  {
    name: "Quasar",
    commands: ["quasar dev"],
    defaultPort: 9000,
    flags: PORT_OR_P,
    probePath: VITE_PROBE,
    frontEnd: true,
  },
  {
    name: "Angular",
    commands: ["ng serve|s|dev"],
    defaultPort: 4200,
    flags: ["--port"],
    repeatable: true,
    prompts: true,
    frontEnd: true,
  },
  {
    name: "webpack",
    commands: ["webpack|webpack-cli serve|server|s", "webpack-dev-server"],
    defaultPort: 8080,
    flags: ["--port"],
    repeatable: true,
    frontEnd: true,
  },
  {
    name: "Create React App",
    commands: ["react-scripts|craco|react-app-rewired start"],
    defaultPort: 3000,
    flags: [],
    reads: ["PORT"],
    frontEnd: true,
  },
  {
    name: "Vue CLI",
    commands: ["vue-cli-service serve"],
    defaultPort: 8080,
    flags: ["--port"],
    refusesFixedPort: true,
    reads: ["PORT"],
    frontEnd: true,
  },
  {
    name: "Rsbuild",
    commands: ["rsbuild dev", "rsbuild preview"],
    serves: afterOrBare(["dev", "preview"], ["build", "inspect"]),
    defaultPort: 3000,
    flags: ["--port"],
    refusesFixedPort: true,
    frontEnd: true,
  },
  {
    name: "Rspack",
    commands: ["rspack dev|serve|server|s", "rspack preview"],
    defaultPort: 8080,
    flags: ["--port"],
    frontEnd: true,
  },
  {
    name: "Parcel",
    commands: ["parcel"],
    serves: unless("build", "watch", "help"),
    defaultPort: 1234,
    flags: PORT_OR_P,
    repeatable: true,
    reads: ["PORT"],
    frontEnd: true,
  },
  { name: "Gatsby", commands: ["gatsby develop"], defaultPort: 8000, flags: PORT_OR_P, frontEnd: true },
  {
    name: "Docusaurus",
    commands: ["docusaurus start", "docusaurus serve"],
    defaultPort: 3000,
    flags: PORT_OR_P,
    repeatable: true,
    reads: ["PORT"],
    prompts: true,
  },
  {
    name: "Eleventy",
    commands: ["eleventy --serve"],
    serves: (args) => args.includes("--serve"),
    defaultPort: 8080,
    flags: ["--port"],
    refusesFixedPort: true,
  },
  {
    name: "Storybook",
    commands: ["storybook dev"],
    defaultPort: 6006,
    flags: PORT_OR_P,
    repeatable: true,
    reads: ["PORT"],
    strict: "--exact-port",
    prompts: true,
    adapt: (_, read) => (majorVersionOf("storybook", read) === 7 ? { strict: undefined } : {}),
  },
  {
    name: "Expo",
    commands: ["expo start"],
    defaultPort: 8081,
    flags: PORT_OR_P,
    repeatable: true,
    reads: ["RCT_METRO_PORT"],
    ready: "/status",
  },
  {
    name: "wrangler",
    commands: ["wrangler dev", "wrangler pages dev"],
    defaultPort: 8787,
    flags: ["--port"],
    refusesFixedPort: true,
    further: { flag: "--inspector-port", value: "0" },
  },
  {
    name: "Deno",
    commands: ["deno run", "deno serve --allow-net"],
    serves: (args) => args[0] === "run" || (args[0] === "serve" && args.some(allowsNetwork)),
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    variables: { DENO_SERVE_ADDRESS: "tcp:HOST:{port}" },
    adapt: (args, read) => ({ variables: { DENO_SERVE_ADDRESS: `tcp:${hostOfDeno(args, read)}:{port}` } }),
  },
  {
    // Without permission to use the network it may listen only where its flag says, so the variable would crash it.
    name: "Deno",
    commands: ["deno serve"],
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    flagsFollow: "deno serve",
  },
  {
    name: "Rails",
    commands: ["rails|bin/rails server|s"],
    defaultPort: 3000,
    flags: PORT_OR_P,
    repeatable: true,
    refusesFixedPort: true,
    reads: ["PORT"],
    site(has, read) {
      // A command-line tool that is built with oclif has a bin/dev too, which runs the tool.
      if (!WINDOWS && has("bin/dev") && !/^#!.*node|oclif/.test(read("bin/dev"))) return "bin/dev";
      // An engine has a bin/rails, but no application of its own.
      if (!has("bin/rails") || read("bin/rails").includes("ENGINE_ROOT")) return undefined;
      return `${WINDOWS ? "ruby " : ""}bin/rails server`;
    },
  },
  {
    name: "Django",
    commands: ["manage.py|django-admin|django runserver"],
    defaultPort: 8000,
    flags: [],
    portIsArgument: true,
    refusesFixedPort: true,
    site: (has, read) => (/django/i.test(read("manage.py")) ? `${pythonOf(has)} manage.py runserver` : undefined),
  },
  {
    name: "Flask",
    commands: ["flask run"],
    serves: (args) => args.includes("run"),
    defaultPort: 5000,
    flags: PORT_OR_P,
    repeatable: true,
    reads: ["FLASK_RUN_PORT"],
  },
  {
    name: "Laravel",
    commands: ["artisan serve"],
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    reads: ["SERVER_PORT"],
    strict: "--no-reload",
    site: (has) => (has("artisan") ? "php artisan serve" : undefined),
  },
  {
    name: "Hugo",
    commands: ["hugo server|serve"],
    defaultPort: 1313,
    flags: PORT_OR_P,
    repeatable: true,
    site(has, read) {
      // Only the package's scripts can find a Hugo that npm installed.
      if (/"hugo-(?:bin|extended)"/.test(read("package.json"))) return undefined;
      const paths = ["", "config/_default/"].flatMap((folder) =>
        ["toml", "yaml", "yml", "json"].map(
          (ending) => [`${folder}hugo.${ending}`, `${folder}config.${ending}`] as const,
        ),
      );
      const isSite = paths.some(([own, old]) => has(own) || (has("content") && /^\W*baseurl\b/im.test(read(old))));
      return isSite ? "hugo server" : undefined;
    },
  },
  {
    name: "Jekyll",
    commands: ["jekyll serve|server|s"],
    defaultPort: 4000,
    flags: ["--port", "-P"],
    repeatable: true,
    further: { flag: "--livereload-port", value: "{port:livereload}", onlyWith: ["--livereload", "-l"] },
    site(has, read) {
      if (!has("_config.yml")) return undefined;
      const line = `jekyll serve${/^livereload: *true/m.test(read("_config.yml")) ? " --livereload" : ""}`;
      if (/jekyll|github-pages/.test(read("Gemfile"))) return `bundle exec ${line}`;
      // Hexo has a _config.yml too, and so has many a library, for its page on GitHub.
      const hasPages = has("_posts") || has("_layouts") || (has("index.md") && !has("package.json"));
      return hasPages ? line : undefined;
    },
  },
  { name: "FastAPI", commands: ["fastapi dev", "fastapi run"], defaultPort: 8000, flags: ["--port"], repeatable: true },
  {
    name: "Uvicorn",
    commands: ["uvicorn"],
    serves: unless("--uds", "--fd"),
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    reads: ["UVICORN_PORT"],
    site(has, read) {
      if (hasScripts(has)) return undefined;
      const [app] = ["main", "app", "api", "app.main", "app.app", "app.api"].flatMap((module) => {
        const [, name] = /^(\w+)(?:: *\w+)? *= *FastAPI\(/m.exec(read(`${module.replace(".", "/")}.py`)) ?? [];
        return name ? `${module}:${name}` : [];
      });
      return app && `${pythonOf(has)} -m uvicorn ${app} --reload`;
    },
  },
  {
    name: "Phoenix",
    commands: ["mix phx.server"],
    defaultPort: 4000,
    flags: [],
    reads: ["PORT"],
    site: (has, read) => (!hasScripts(has) && read("mix.exs").includes("{:phoenix,") ? "mix phx.server" : undefined),
  },
  {
    name: "MkDocs",
    commands: ["mkdocs serve"],
    defaultPort: 8000,
    flags: ["--dev-addr", "-a"],
    host: "127.0.0.1",
    repeatable: true,
    site(has) {
      if (hasScripts(has) || !has("mkdocs.yml")) return undefined;
      // With no environment of the project's own, it is more likely on PATH than in the system's Python.
      return `${pythonOf(has)} -m mkdocs serve`.replace(/^python3? -m /, "");
    },
  },

  // Tools that often run beside an app.
  { name: "http-server", commands: ["http-server"], defaultPort: 8080, flags: PORT_OR_P, reads: ["PORT"] },
  { name: "JSON Server", commands: ["json-server"], defaultPort: 3000, flags: PORT_OR_P },
  { name: "React Email", commands: ["email dev"], defaultPort: 3000, flags: PORT_OR_P, repeatable: true },
  { name: "Mintlify", commands: ["mint|mintlify dev"], defaultPort: 3000, flags: ["--port"] },
  { name: "Sanity", commands: ["sanity dev"], defaultPort: 3333, flags: ["--port"] },
  { name: "Prisma Studio", commands: ["prisma studio"], defaultPort: 5555, flags: PORT_OR_P, repeatable: true },
  { name: "Drizzle Studio", commands: ["drizzle-kit studio"], defaultPort: 4983, flags: ["--port"] },
  // These two can also run the app itself, and then it is the app that should get our port.
  {
    name: "PGlite",
    commands: ["pglite-server"],
    serves: (args) => unless("--run", "-r")(args) || /^[^&;]*(?:migrat|seed)[^&;]*$/.test(args.join(" ")),
    defaultPort: 5432,
    flags: PORT_OR_P,
    repeatable: true,
  },
  {
    name: "Spotlight",
    commands: ["spotlight"],
    serves: afterOrBare(["server"], ["run", "tail", "mcp"]),
    defaultPort: 8969,
    flags: PORT_OR_P,
    repeatable: true,
  },
];

/** The folder's scripts say better than we can how it is started. */
function hasScripts(has: Has): boolean {
  return ["package.json", "deno.json", "deno.jsonc"].some(has);
}

/** That of the installed package, here or in the root of a workspace, or else the one that the project asks for. */
function majorVersionOf(name: string, read: Read): number {
  const installed = [".", "..", "../..", "../../.."].map((folder) =>
    read(`${folder}/node_modules/${name}/package.json`),
  );
  const [, major] =
    /"version": *"(\d+)/.exec(installed.join()) ??
    new RegExp(`"${name}": *"[~^]?(\\d+)`).exec(read("package.json")) ??
    [];
  return Number(major);
}

function allowsNetwork(denoFlag: string): boolean {
  return /^(?:-[A-Z]*[AN][A-Z]*|--allow-all|--allow-net)$/.test(denoFlag);
}

/**
 * The host that the server would have chosen, since Deno's variable overrules that along with the port. Where we
 * cannot see it, the server stays closed to the network.
 */
function hostOfDeno(args: string[], read: Read): string {
  const [, flagged] = /(?:^| )--host(?:name)?[= ](\S+)/.exec(args.join(" ")) ?? [];
  const source = read(args.find((arg) => /^[^-].*\.[cm]?[jt]sx?$/.test(arg)) ?? "main.ts");
  const [, written] = /\bhostname["']?: *["'`]([^"'`]*)["'`] *[,}\n]/.exec(source) ?? [];
  // `Deno.serve(handler)` has no options, and `Deno.serve({ port }, handler)` has them all in plain sight.
  const hasDefault = /Deno\.serve\(\s*(?:[(]|async\b|function\b|\w+ *=>|[\w.]+\s*\)|\{(?:(?!\.\.\.)[^}])*\})/.test(
    source,
  );
  const isOpen = args[0] === "serve" || (hasDefault && !/\bhostname\b/.test(source));
  const host = flagged ?? (args[0] === "serve" ? undefined : written) ?? (isOpen ? "0.0.0.0" : "");
  if (/^\d+(?:\.\d+){3}$/.test(host)) return host;
  return /^\[?[\da-f]*:[\da-f:]+\]?$/.test(host) ? `[${host.replace(/[[\]]/g, "")}]` : "127.0.0.1";
}

/** The Python that has the project's packages. */
export function pythonOf(has: Has): string {
  if (has("uv.lock") || (has("pyproject.toml") && has("../uv.lock"))) return "uv run python";
  if (has("poetry.lock")) return "poetry run python";
  if (has("Pipfile.lock")) return "pipenv run python";
  const inside = WINDOWS ? "\\Scripts\\python.exe" : "/bin/python";
  return [".venv", "venv"].map((folder) => folder + inside).find(has) ?? (WINDOWS ? "python" : "python3");
}

/** The row of the framework that this program serves with, as it stands in the table. */
export function frameworkOf(program: string, args: string[]): Framework | undefined {
  if (args.includes("--help") || args.includes("--version")) return undefined;
  return FRAMEWORKS.find(({ commands, serves }) =>
    commands.some((command) => {
      const [programs, ...verbs] = command.split(" ").map((word) => word.split("|"));
      return (
        programs?.includes(program) && (serves?.(args) ?? verbs.every((verb, at) => verb.includes(args[at] ?? "")))
      );
    }),
  );
}

/** The line that serves the site in that folder, if it is of a framework whose projects have no script. */
export function siteLineOf(files: Files, folder: string): string | undefined {
  const has = (path: string): boolean => files.exists(pathIn(folder, path));
  const read = (path: string): string => readOrEmpty(files, pathIn(folder, path));
  for (const framework of FRAMEWORKS) {
    const line = framework.site?.(has, read);
    if (line) return line;
  }
  return undefined;
}
