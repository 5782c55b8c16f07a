// The lines with which a folder's own developers start it.

import { devScriptOf } from "./dev-script";
import { type Files, pathIn, readOrEmpty } from "./files";
import { pythonOf, siteLineOf } from "./frameworks";
import { lineWord } from "./line-words";
import { composerScript, lineToRun } from "./packages";
import { readProcfile } from "./procfile";
import { scriptsIn } from "./runners/branch";
import { nxProjects } from "./runners/nx";

type Read = (path: string) => string;

/** Back ends that have no script, and that the guess leaves alone. Each gives its line, if the folder holds one. */
const BACK_ENDS: ((read: Read, python: string) => string | undefined)[] = [
  (read, python) => {
    const [app] = pythonApps(read, /^(\w+)(?:: *\w+)? *= *(?:FastAPI\(|(?:create|get)_app\w*\()/m, "fastapi");
    return app && `${python} -m uvicorn ${app} --reload`;
  },
  (read, python) => {
    const [app] = pythonApps(read, /^(\w+) *= *(?:Flask|create_app)\(|^def (create_app)\(/m, "flask");
    return app && `${python} -m flask --app ${app} run --debug`;
  },
  (read) => {
    const folders = read("go.mod") ? [".", ...["server", "api", "web", "app"].map((name) => `./cmd/${name}`)] : [];
    const main = folders.find((folder) => /^package main\b/m.test(read(`${folder}/main.go`)));
    return main && `go run ${main}`;
  },
  (read) => (/^(?:axum|actix-web|warp|poem|salvo)\b/m.test(read("Cargo.toml")) ? "cargo run" : undefined),
  (read) =>
    read("pom.xml").includes("spring-boot") ? `${read("mvnw") ? "./mvnw" : "mvn"} spring-boot:run` : undefined,
  (read) =>
    /springframework.boot/.test(read("build.gradle") + read("build.gradle.kts")) ? "./gradlew bootRun" : undefined,
];

const PYTHON_MODULES = ["", "app.", "src.", "api."].flatMap((parent) =>
  ["main", "app", "api", "server", "index", "wsgi", "run"].map((name) => parent + name),
);

/** As `module:name`, for the modules that define an app, in a project that uses that framework. */
function pythonApps(read: Read, definition: RegExp, framework: string): string[] {
  const listed = (read("requirements.txt") + read("pyproject.toml") + read("Pipfile")).toLowerCase();
  return PYTHON_MODULES.flatMap((module) => {
    const text = read(`${module.replace(".", "/")}.py`);
    const name = definition.exec(text)?.slice(1).find(Boolean);
    return name && (text + listed).includes(framework) ? `${module}:${name}` : [];
  });
}

export interface DevLines {
  /** The folder's dev script, or what stands for one. */
  whole: string | undefined;
  /** Each counts only for a server that those before it do not start, such as Laravel's Vite. */
  parts: string[];
}

/** A script for a second terminal: `server`, `dev:api` or `start-backend`. */
const PART_SCRIPT =
  /^(?:(?:dev|start|serve)[:-])?(?:server|api|backend|back-end|client|frontend|front-end|web|json-server|mock(?:[:-]?(?:server|api))?)(?:[:-]dev)?$/;

export function devLinesOf(files: Files, folder: string): DevLines {
  const script = devScriptOf(files, folder);
  const scriptLine = script && lineToRun(script, files);
  const site = siteLineOf(files, folder);
  const processesIn = (file: string): number =>
    readProcfile(files, pathIn(folder, file)).filter(({ name }) => name !== "release").length;

  const has = (path: string): boolean => files.exists(pathIn(folder, path));
  const read = (path: string): string => readOrEmpty(files, pathIn(folder, path));
  const backEnd = site
    ? undefined
    : BACK_ENDS.values()
        .map((lineOf) => lineOf(read, pythonOf(has)))
        .find(Boolean);

  const [whole] = linesAmong([
    composerScript(files, folder, "dev") && "composer run dev",
    site === "bin/dev" && site,
    script?.name === "dev" && !site && scriptLine,
    processesIn("Procfile.dev") > 0 && "foreman start -f Procfile.dev",
    site,
    // A Procfile with no more than `web` is usually for production.
    processesIn("Procfile") > (script || backEnd ? 1 : 0) && "foreman start",
    scriptLine,
    backEnd,
  ]);
  const partScripts = scriptsIn(files, folder)
    .filter(({ name }) => PART_SCRIPT.test(name))
    .sort((a, b) => Number(b.name.includes("dev")) - Number(a.name.includes("dev")));
  const nxTargets = (has("nx.json") ? nxProjects(files, folder) : []).flatMap(({ name }) =>
    ["dev", "serve"].map((target) => `npx nx run ${lineWord(`${name}:${target}`)}`),
  );
  const parts = [
    site,
    site && script?.name === "dev" && scriptLine,
    ...partScripts.map((part) => lineToRun(part, files)),
    backEnd,
    ...nxTargets,
  ];
  return { whole, parts: linesAmong(parts).filter((line) => line !== whole) };
}

function linesAmong(candidates: (string | false | undefined)[]): string[] {
  return candidates.flatMap((line) => line || []);
}
