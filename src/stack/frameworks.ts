// Every framework that we know how to give a port. A new one is a row here and a row in tests/unit/guess.test.ts.
import { type Files, pathIn, readOrEmpty } from "./files";

export interface Framework {
  name: string;
  programs: string[];
  /** Whether those arguments make the program serve. */
  serves(args: string[]): boolean;
  defaultPort: number;
  /** The spellings of its port's flag, ours first. With none, the port is a plain argument. */
  flags: string[];
  /** A second port flag overrules the first. Otherwise it fails, or is ignored. */
  repeatable?: true;
  /** The variables that it takes its port from, when it has no flag. */
  reads?: string[];
  /** Given in place of a flag, where one cannot be appended. */
  variables?: Record<string, string>;
  /** It hands what ends its line to the user's program, so our flags must come right after these words. */
  flagsFollow?: string;
  /** Keeps it from taking the next port, or from dropping our variables. */
  strict?: string;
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
  /** For a framework whose projects have no script: the line that serves the site in that folder, if it holds one. */
  site?(has: (path: string) => boolean, read: (path: string) => string): string | undefined;
}

const WINDOWS = process.platform === "win32";

const after =
  (...verbs: string[]) =>
  (args: string[]): boolean =>
    verbs.some((verb) => verb.split(" ").every((word, index) => args[index] === word));

/** For a program that also serves with no verb. A verb of another kind may stand behind an option. */
const afterOrBare =
  (verbs: string[], others: string[]) =>
  (args: string[]): boolean =>
    after(...verbs)(args) || ((args[0] ?? "-").startsWith("-") && unless(...others)(args));

const unless =
  (...verbs: string[]) =>
  (args: string[]): boolean =>
    !args.some((arg) => verbs.includes(arg));

/** A few lines of Vite's own, which it serves before any plugin's routes, and without a word in the log. */
const VITE_PROBE = "/@vite/env";

const VITE = {
  probePath: VITE_PROBE,
  defaultPort: 5173,
  flags: ["--port"],
  strict: "--strictPort",
  repeatable: true,
  frontEnd: true,
} satisfies Partial<Framework>;

export const FRAMEWORKS: Framework[] = [
  // SvelteKit, SolidStart, Qwik and TanStack Start run Vite's own command.
  { ...VITE, name: "Vite", programs: ["vite"], serves: unless("build", "optimize", "preview") },
  { ...VITE, name: "Vite", programs: ["vite"], serves: after("preview"), defaultPort: 4173 },
  { ...VITE, name: "React Router", programs: ["react-router"], serves: after("dev") },
  { ...VITE, name: "Remix", programs: ["remix"], serves: after("vite:dev") },
  {
    name: "VitePress",
    programs: ["vitepress"],
    serves: unless("build", "init", "preview", "serve"),
    defaultPort: 5173,
    flags: ["--port"],
    strict: "--strictPort",
    probePath: VITE_PROBE,
  },
  {
    name: "Next.js",
    programs: ["next"],
    serves: afterOrBare(["dev", "start"], ["build", "export", "info", "lint", "telemetry", "typegen"]),
    defaultPort: 3000,
    flags: ["--port", "-p"],
    repeatable: true,
    reads: ["PORT"],
    // It redirects a doubled slash before it looks at any route or middleware, whatever its base path.
    probePath: "/_next//static",
    frontEnd: true,
  },
  {
    name: "Nuxt",
    programs: ["nuxt", "nuxi"],
    serves: after("dev"),
    defaultPort: 3000,
    flags: ["--port", "-p"],
    repeatable: true,
    reads: ["NUXT_PORT", "PORT"],
    strict: "--strictPort",
    ready: "/",
    probePath: `/_nuxt${VITE_PROBE}`,
    frontEnd: true,
  },
  {
    name: "Astro",
    programs: ["astro"],
    serves: after("dev", "preview"),
    defaultPort: 4321,
    flags: ["--port"],
    probePath: VITE_PROBE,
    frontEnd: true,
  },
  {
    name: "Angular",
    programs: ["ng"],
    serves: after("serve", "s", "dev"),
    defaultPort: 4200,
    flags: ["--port"],
    repeatable: true,
    prompts: true,
    frontEnd: true,
  },
  {
    name: "webpack",
    programs: ["webpack", "webpack-cli"],
    serves: after("serve", "server", "s"),
    defaultPort: 8080,
    flags: ["--port"],
    repeatable: true,
    frontEnd: true,
  },
  {
    name: "webpack",
    programs: ["webpack-dev-server"],
    serves: () => true,
    defaultPort: 8080,
    flags: ["--port"],
    repeatable: true,
    frontEnd: true,
  },
  {
    name: "Vue CLI",
    programs: ["vue-cli-service"],
    serves: after("serve"),
    defaultPort: 8080,
    flags: ["--port"],
    reads: ["PORT"],
    frontEnd: true,
  },
  {
    name: "Rsbuild",
    programs: ["rsbuild"],
    serves: afterOrBare(["dev", "preview"], ["build", "inspect"]),
    defaultPort: 3000,
    flags: ["--port"],
    frontEnd: true,
  },
  {
    name: "Docusaurus",
    programs: ["docusaurus"],
    serves: after("start", "serve"),
    defaultPort: 3000,
    flags: ["--port", "-p"],
    repeatable: true,
    reads: ["PORT"],
    prompts: true,
  },
  {
    name: "Eleventy",
    programs: ["eleventy"],
    serves: (args) => args.includes("--serve"),
    defaultPort: 8080,
    flags: ["--port"],
  },
  {
    name: "Storybook",
    programs: ["storybook"],
    serves: after("dev"),
    defaultPort: 6006,
    flags: ["--port", "-p"],
    repeatable: true,
    reads: ["PORT"],
    strict: "--exact-port",
    prompts: true,
  },
  {
    name: "Expo",
    programs: ["expo"],
    serves: after("start"),
    defaultPort: 8081,
    flags: ["--port", "-p"],
    repeatable: true,
    reads: ["RCT_METRO_PORT"],
    ready: "/status",
  },
  {
    name: "wrangler",
    programs: ["wrangler"],
    serves: after("dev", "pages dev"),
    defaultPort: 8787,
    flags: ["--port"],
    further: { flag: "--inspector-port", value: "0" },
  },
  {
    name: "Deno",
    programs: ["deno"],
    serves: (args) => args[0] === "run" || (args[0] === "serve" && args.some(allowsNetwork)),
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    variables: { DENO_SERVE_ADDRESS: "tcp:0.0.0.0:{port}" },
  },
  {
    // Without leave to use the network it may listen only where its flag says, so the variable would crash it.
    name: "Deno",
    programs: ["deno"],
    serves: after("serve"),
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    flagsFollow: "deno serve",
  },
  {
    name: "Rails",
    programs: ["rails", "bin/rails"],
    serves: after("server", "s"),
    defaultPort: 3000,
    flags: ["--port", "-p"],
    repeatable: true,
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
    programs: ["manage.py", "django-admin", "django"],
    serves: after("runserver"),
    defaultPort: 8000,
    flags: [],
    site: (has, read) => (/django/i.test(read("manage.py")) ? `${pythonOf(has)} manage.py runserver` : undefined),
  },
  {
    name: "Flask",
    programs: ["flask"],
    serves: (args) => args.includes("run"),
    defaultPort: 5000,
    flags: ["--port", "-p"],
    repeatable: true,
    reads: ["FLASK_RUN_PORT"],
  },
  {
    name: "Laravel",
    programs: ["artisan"],
    serves: after("serve"),
    defaultPort: 8000,
    flags: ["--port"],
    repeatable: true,
    reads: ["SERVER_PORT"],
    strict: "--no-reload",
    site: (has) => (has("artisan") ? "php artisan serve" : undefined),
  },
  {
    name: "Hugo",
    programs: ["hugo"],
    serves: after("server", "serve"),
    defaultPort: 1313,
    flags: ["--port", "-p"],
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
    programs: ["jekyll"],
    serves: after("serve", "server", "s"),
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
];

function allowsNetwork(denoFlag: string): boolean {
  return /^(?:-[A-Z]*[AN][A-Z]*|--allow-all|--allow-net)$/.test(denoFlag);
}

/** The Python that has the project's packages. */
function pythonOf(has: (path: string) => boolean): string {
  if (has("uv.lock")) return "uv run python";
  if (has("poetry.lock")) return "poetry run python";
  if (has("Pipfile.lock")) return "pipenv run python";
  const inside = WINDOWS ? "\\Scripts\\python.exe" : "/bin/python";
  return [".venv", "venv"].map((folder) => folder + inside).find(has) ?? (WINDOWS ? "python" : "python3");
}

export function frameworkOf(program: string, args: string[]): Framework | undefined {
  if (args.includes("--help") || args.includes("--version")) return undefined;
  return FRAMEWORKS.find(({ programs, serves }) => programs.includes(program) && serves(args));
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
