// How a fixed port in a file is changed to read a variable.

import { type Hint, toCopy } from "../common/failure";
import { isInFolder } from "../stack/files";
import type { Mention } from "../stack/mentions";
import type { StackService } from "../stack/services";
import { isTestFile } from "../stack/source-files";
import type { Plan } from "./plan";

interface Language {
  files: RegExp;
  /** An expression for the number. */
  number(variable: string, port: number): string;
  /** A string with the port between those two texts. */
  address(before: string, after: string, variable: string, port: number): string;
  /** What the file must import for that. */
  imports?: string;
}

/** `env` is the object that has the variables. */
function javaScript(env: string): Language {
  return {
    files: /\.(?:[cm]?[jt]sx?|vue|svelte|astro)$/,
    number: (variable, port) => `Number(${env}.${variable} || ${port})`,
    address: (before, after, variable, port) => `\`${before}\${${env}.${variable} || ${port}}${after}\``,
  };
}

const LANGUAGES: Language[] = [
  javaScript("process.env"),
  {
    files: /\.py$/,
    number: (variable, port) => `int(os.environ.get("${variable}", ${port}))`,
    address: (before, after, variable, port) => `f"${before}{os.environ.get('${variable}', ${port})}${after}"`,
    imports: "os",
  },
  {
    files: /\.rb$/,
    number: (variable, port) => `ENV.fetch("${variable}", ${port}).to_i`,
    address: (before, after, variable, port) => `"${before}#{ENV.fetch("${variable}", ${port})}${after}"`,
  },
  {
    files: /\.php$/,
    number: (variable, port) => `env('${variable}', ${port})`,
    address: (before, after, variable, port) => `'${before}'.env('${variable}', ${port}).'${after}'`,
  },
  {
    files: /\.exs?$/,
    number: (variable, port) => `String.to_integer(System.get_env("${variable}", "${port}"))`,
    address: (before, after, variable, port) => `"${before}#{System.get_env("${variable}", "${port}")}${after}"`,
  },
  {
    files: /\.go$/,
    number: (variable, port) => `cmp.Or(os.Getenv("${variable}"), "${port}")`,
    address: (before, after, variable, port) =>
      `"${before}" + cmp.Or(os.Getenv("${variable}"), "${port}")${after && ` + "${after}"`}`,
    imports: "cmp and os",
  },
  {
    files: /(?:^|\/)application[\w-]*\.(?:properties|ya?ml)$/,
    number: (variable, port) => `\${${variable}:${port}}`,
    address: (before, after, variable, port) => `${before}\${${variable}:${port}}${after}`,
  },
];

/** What a variable's name must begin with to reach the browser, and where the code finds it there. */
const IN_BROWSER: [frameworks: RegExp, prefix: string, env: string, plugin?: string][] = [
  [/^(?:Vite\+?|VitePress|React Router|Remix|Nuxt|Quasar)$/, "VITE_", "import.meta.env"],
  [/^(?:Astro|Rsbuild)$/, "PUBLIC_", "import.meta.env"],
  [/^Next\.js$/, "NEXT_PUBLIC_", "process.env"],
  [/^Create React App$/, "REACT_APP_", "process.env"],
  [/^Vue CLI$/, "VUE_APP_", "process.env"],
  [/^Gatsby$/, "GATSBY_", "process.env"],
  [/^Expo$/, "EXPO_PUBLIC_", "process.env"],
  [/^Parcel$/, "", "process.env"],
  [/^webpack$/, "", "process.env", 'new (require("webpack").EnvironmentPlugin)'],
  [/^Rspack$/, "", "process.env", 'new (require("@rspack/core").EnvironmentPlugin)'],
];

/** What a bundler takes in, within a package that may hold other programs too. */
const BUNDLED =
  /^(?!.*(?:setupProxy|proxy\.conf|\b(?:server|backend)\/))(?:src|app|pages|components|lib|utils|hooks|stores?|services|api|composables|plugins|client|frontend|resources|assets)\//;

/** For the port that a server listens on. */
export function rewriteOfListen(file: string, port: number): Hint {
  const language = LANGUAGES.find(({ files }) => files.test(file));
  if (!language) return `take the port from the variable PORT, with ${port} as its default`;
  return [`${importing(language)}change ${port} to:`, toCopy(language.number("PORT", port))];
}

/** For an address of `server`, or the bare number of its port. */
export function rewriteOfAddress(mention: Mention, server: StackService, plan: Plan): Hint {
  const { file, port, use } = mention;
  const { stack, wiring } = plan;
  // What stands around the port may hold a password or a token.
  const shown = /(?<!\/)@|\?/.test(mention.value) ? mention.text : mention.value;
  const [before = "", after = ""] = shown.split(new RegExp(`(?<=:)${port}(.*)`));
  if (file.endsWith(".json"))
    return rewriteOfJson(mention, javaScript("process.env").address(before, after, wiring.variableWith(server), port));

  const bundler = stack
    .readersOf(file)
    .find((reader) => reader.server?.framework.frontEnd || reader.server?.framework.name === "Expo");
  const inPackage = file.slice(bundler?.home === "." ? 0 : (bundler?.home.length ?? 0) + 1);
  const isBundled =
    bundler && (!isInFolder(file, bundler.home) || BUNDLED.test(inPackage) || /\.(?:[jt]sx|vue|svelte)$/.test(file));
  const setup: Exclude<Hint, string>[number][] = [];
  let language = LANGUAGES.find(({ files }) => files.test(file));
  let prefix = "";
  if (isBundled && language === LANGUAGES[0] && !isTestFile(file)) {
    const [, start, env, plugin] = IN_BROWSER.find(([names]) => names.test(bundler.server?.framework.name ?? "")) ?? [];
    if (start === undefined || !env) {
      const path = after.startsWith("/") ? after : "/api";
      return `the browser cannot read our variables: use a relative address, such as '${path}', and have the dev server's proxy send it to the port in process.env.${wiring.variableWith(server)}`;
    }
    [prefix, language] = [start, javaScript(env)];
    if (plugin)
      setup.push("and add to the bundler's plugins:", toCopy(`${plugin}({ ${wiring.variableWith(server)}: "" })`));
  }
  const variable = wiring.variableWith(server, prefix);
  if (!language) return `take that port from the variable ${variable}, which has this worktree's`;
  if (use === "listen") return [`${importing(language)}change ${port} to:`, toCopy(language.number(variable, port))];
  return [
    `${importing(language)}change "${shown}" to:`,
    toCopy(language.address(before, after, variable, port)),
    ...setup,
  ];
}

/** JSON cannot read a variable, so the address must move to a file that can. */
function rewriteOfJson({ file }: Mention, address: string): Hint {
  if (file.endsWith("package.json")) {
    return [
      `if that is "proxy", remove it, and put this in ${file.replace("package.json", "src/setupProxy.js")}, with the paths that the API serves:`,
      toCopy('const proxy = require("http-proxy-middleware");'),
      toCopy(`const target = ${address};`),
      toCopy('module.exports = (app) => app.use((proxy.createProxyMiddleware || proxy)(["/api"], { target }));'),
    ];
  }
  return [
    "JSON cannot read a variable: make this a .js file that begins with 'module.exports =', name that wherever this one is named, and change the address to:",
    toCopy(address),
  ];
}

function importing({ imports }: Language): string {
  return imports ? `import ${imports}, and ` : "";
}
