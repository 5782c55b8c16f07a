// A program of the project's own: which files are its source, and where that listens.

import { posix } from "node:path";
import { attempt } from "../common/attempt";
import { once } from "../common/once";
import type { Call } from "./calls";
import { type Code, withoutComments } from "./comments";
import { type Files, pathIn, readOrEmpty } from "./files";
import { textAt } from "./json";
import { readManifest } from "./packages";
import { isTestFile, sourceFilesIn } from "./source-files";
import { expressionAt } from "./trace-port";

export interface OwnProgram {
  /** The entry first. They are read as they are asked for. */
  sources(): Iterable<Code>;
  /** Where the arguments of its call to listen begin, the port that it takes if they name none, and whether its file has no other. */
  listens: { code: Code; position: number; usual?: { port: number; variable?: string }; isOnly: boolean } | undefined;
}

/** What runs the project's own code, and the endings of that code's files. */
const RUNTIMES: [programs: RegExp, endings: RegExp][] = [
  [
    /^(?:node|nodemon|tsx|ts-node(?:-dev|-esm)?|tsnd|bun|deno|nest|babel-node|vite-node|node-dev|tsc-watch|esno|jiti)$/,
    /\.[cm]?[jt]sx?$/,
  ],
  [/^python$/, /\.py$/],
  [/^(?:go|air)$/, /\.go$/],
  [/^cargo$/, /\.rs$/],
];

const LISTENS = [
  /(?<!(?:history|router|[sS]tore|channel|mock|msw)\w*)\.listen\((?!\s*\{\s*onUnhandled)/,
  /(?<![\w.])(?:Bun\.|Deno\.)?serve\((?=\s*[\w{(])|\bstartStandaloneServer\(|\bHapi\.server\(|\bsails\.lift\(/,
  /\bnew (?:WebSocketServer|WebSocket\.Server|Server)\((?=\s*\{[^}]{0,200}\bport\b)/,
  /\b(?:uvicorn|app|socketio)\.run\((?<!asyncio.*)|\bweb\.run_app\(/,
  /\bListenAndServe\(|\b(?:r|e|router|engine|app)\.(?:Run|Start|Listen)\(|\bTcpListener::bind\(|\)\s*\.bind\((?=\()/,
];
/** Bun serves what its entry exports, if that can answer a request. */
const DEFAULT_EXPORT = /\bexport default (?=\w*(?:[aA]pp|[sS]erver|[rR]oute)\w*|new Hono|\{[^;]{0,400}\bfetch\b)/;

const IMPORT = /(?:\bfrom|\bimport|\brequire)\s*\(?\s*["']((?:\.\.?|[@~#]|src)\/[^"'\n]*|[@#~][a-z][^"'\n]*)["']/g;
const ENDINGS = ["", ".ts", ".js", ".mts", ".mjs", ".cjs", ".tsx", "/index.ts", "/index.js"];
const USUAL_ENTRIES = ["src/main", "src/index", "index", "src/server", "server", "src/app", "app"];
const BUILT = /^(?:\.\/)?(?:dist|build|out|lib)\/(?:src\/)?/;
/** A server listens near its entry, and a start must not wait for a large program to be read. */
const MOST_SOURCES = 200;

/** Nothing if the call is not to a runtime. */
export function ownProgramOf(call: Call, files: Files): OwnProgram | undefined {
  const { folder } = call;
  // `nodemon --exec "go run ."` and `tsup --onSuccess "node dist"` name the runtime among their arguments.
  const words = [call.program, ...call.args.flatMap(({ text }) => text.split(/[\s=]+/))];
  const named = words.filter(
    (_, index) => index === 0 || /^(?:-x|--exec|--on-?[sS]uccess)$/.test(words[index - 1] ?? ""),
  );
  const runtime = named.flatMap((word) => RUNTIMES.filter(([programs]) => programs.test(word))).at(-1);
  const endings = (runtime ?? RUNTIMES.find(([, each]) => each.test(call.program)))?.[1];
  if (!endings || folder === undefined || words.some((word) => /^(?:-e|--eval)$/.test(word) && call.program === "node"))
    return undefined;

  const entry = entryOf(words, endings, files, folder);
  const paths = endings.test(".js") ? importedFrom(entry, files, folder) : filesEndingIn(endings, entry, files, folder);
  const read: Code[] = [];
  function* sources(): Generator<Code> {
    for (let index = 0; index < MOST_SOURCES; index++) {
      const file = index < read.length ? undefined : paths.next().value;
      if (file) read.push({ file, text: withoutComments(file, readOrEmpty(files, file)) });
      const code = read[index];
      if (!code) return;
      yield code;
    }
  }
  return { sources, listens: findListen(sources, named.includes("bun")) };
}

function findListen(sources: () => Generator<Code>, isBun: boolean): OwnProgram["listens"] {
  let isEntry = true;
  for (const code of sources()) {
    const patterns = isEntry && isBun ? [...LISTENS, DEFAULT_EXPORT] : LISTENS;
    const matches = patterns.flatMap((pattern) => [...code.text.matchAll(new RegExp(pattern, "g"))]);
    // Of several, the one that names a plain `port` is likelier the app than its metrics or its socket.
    const namesPort = ({ 0: call, index }: RegExpExecArray): boolean =>
      /\bport\b/i.test(expressionAt(code, index + call.length));
    const match = matches.find(namesPort) ?? matches[0];
    if (match)
      return {
        code,
        position: match.index + match[0].length,
        usual: usualPortOf(match[0], isBun),
        isOnly: matches.length === 1,
      };
    isEntry = false;
  }
  return undefined;
}

function usualPortOf(listen: string, isBun: boolean): { port: number; variable?: string } | undefined {
  if (listen.startsWith("Deno") || listen.startsWith("uvicorn")) return { port: 8000 };
  if (listen.startsWith("sails")) return { port: 1337, variable: "PORT" };
  if (/^(?:app|socketio)\.run/.test(listen)) return { port: 5000 };
  if (/^(?:export|Bun|serve)/.test(listen)) return { port: 3000, variable: isBun ? "PORT" : undefined };
  return /\.Run\(/.test(listen) ? { port: 8080, variable: "PORT" } : undefined;
}

/** The last file among the arguments, since an earlier one may be an option's. Else the package's usual entry. */
function entryOf(words: string[], endings: RegExp, files: Files, folder: string): string | undefined {
  const manifest = (file: string, key: string): string[] =>
    attempt(() => textAt(readManifest(files, pathIn(folder, file)), key))?.split(" ") ?? [];
  const isOptionValue = (index: number): boolean =>
    /^(?:-r|-w|--(?:require|import|loader|ignore|config))$/.test(words[index - 1] ?? "");
  const given = words.filter(
    (word, index) =>
      !isOptionValue(index) &&
      !/\.config\.\w+$/.test(word) &&
      (endings.test(word) ||
        (index > 0 &&
          /^[\w.][\w./-]*$/.test(word) &&
          /[./]|^(?:server|app|index)$/.test(word) &&
          !/\.\w+$/.test(word))),
  );
  const candidates =
    given.length > 0
      ? given.toReversed()
      : [...manifest("nodemon.json", "exec").toReversed(), ...manifest("package.json", "main"), ...USUAL_ENTRIES];
  const spellings = candidates.flatMap((path) =>
    BUILT.test(path) || path === "dist" ? [path.replace(BUILT, "src/"), path.replace(BUILT, ""), path] : path,
  );
  const found = spellings
    .values()
    .map((path) => moduleAt(pathIn(folder, path), files))
    .find(Boolean);
  return (
    found ?? (given.some((word) => /^(?:\.$|dist|build)/.test(word)) ? entryOf([], endings, files, folder) : undefined)
  );
}

/** The file that a path means to Node or TypeScript. */
function moduleAt(path: string, files: Files): string | undefined {
  const isFile = (file: string): boolean => {
    const [folder, name] = [posix.dirname(file), posix.basename(file)];
    return files.list(folder).includes(name) && !files.subfolders(folder).includes(name);
  };
  return [path, path.replace(/\.[cm]?js$/, "")]
    .flatMap((stem) => ENDINGS.map((ending) => pathIn(".", stem + ending)))
    .find(isFile);
}

function* importedFrom(entry: string | undefined, files: Files, folder: string): Generator<string, undefined> {
  const found = new Set(entry ? [entry] : []);
  const aliasRoots = once(() => [posix.dirname(entry ?? folder), pathIn(folder, "src"), folder]);
  for (const file of found) {
    yield file;
    for (const [, path = ""] of readOrEmpty(files, file).matchAll(IMPORT)) {
      const roots = path.startsWith(".") ? [posix.dirname(file)] : aliasRoots();
      const module = roots.map((root) => moduleAt(pathIn(root, path.replace(/^[@~#]\/?/, "")), files)).find(Boolean);
      if (module && /\.[cm]?[jt]sx?$/.test(module)) found.add(module);
    }
  }
}

/** A script of Python's stands alone, but for its settings. A compiled program is all the files of its folder. */
function* filesEndingIn(
  endings: RegExp,
  entry: string | undefined,
  files: Files,
  folder: string,
): Generator<string, undefined> {
  if (entry) yield entry;
  for (const file of sourceFilesIn(files, folder)) {
    const belongs = !endings.test(".py") || /(?:config|settings|__main__)\.py$/.test(file);
    if (file !== entry && endings.test(file) && belongs && !isTestFile(file)) yield file;
  }
}
