// The lines with which a folder's own developers start it.

import { devScriptOf } from "./dev-script";
import { type Files, pathIn, readOrEmpty } from "./files";
import { siteLineOf } from "./frameworks";
import { composerScript, lineToRun } from "./packages";
import { readProcfile } from "./procfile";
import { scriptsIn } from "./runners/branch";

type Read = (path: string) => string;

/** Back ends that have no script, and that the guess leaves alone. Each is a line, and the sign that it applies. */
const BACK_ENDS: [line: string, applies: (read: Read) => boolean][] = [
  ["go run .", (read) => read("go.mod") !== "" && /^package main\b/m.test(read("main.go"))],
  ...["server", "api", "web", "app"].map((name): [string, (read: Read) => boolean] => [
    `go run ./cmd/${name}`,
    (read) => read("go.mod") !== "" && read(`cmd/${name}/main.go`) !== "",
  ]),
  ["cargo run", (read) => /^(?:axum|actix-web|warp|poem|salvo)\b/m.test(read("Cargo.toml"))],
  ["./mvnw spring-boot:run", (read) => read("mvnw") !== "" && read("pom.xml").includes("spring-boot")],
  ["mvn spring-boot:run", (read) => read("pom.xml").includes("spring-boot")],
  ["./gradlew bootRun", (read) => (read("build.gradle") + read("build.gradle.kts")).includes("springframework.boot")],
];

/** A script for a second terminal: `server`, `dev:api` or `start-backend`. */
const PART_SCRIPT =
  /^(?:(?:dev|start|serve)[:-])?(?:server|api|backend|back-end|client|frontend|front-end|web|json-server|mock(?:[:-]?(?:server|api))?)(?:[:-]dev)?$/;

/**
 * The first is the folder's dev script, or what stands for one. Each later one counts only for a server that those
 * before it do not start, such as Laravel's Vite.
 */
export function devLinesOf(files: Files, folder: string): string[] {
  const script = devScriptOf(files, folder);
  const scriptLine = script && lineToRun(script, files);
  const site = siteLineOf(files, folder);
  const processesIn = (file: string): number =>
    readProcfile(files, pathIn(folder, file)).filter(({ name }) => name !== "release").length;

  const whole = [
    composerScript(files, folder, "dev") && "composer run dev",
    site === "bin/dev" && site,
    script?.name === "dev" && !site && scriptLine,
    processesIn("Procfile.dev") > 0 && "foreman start -f Procfile.dev",
    site,
    // A Procfile with no more than `web` is usually for production.
    processesIn("Procfile") > (script ? 1 : 0) && "foreman start",
    scriptLine,
    BACK_ENDS.find(([, applies]) => applies((path) => readOrEmpty(files, pathIn(folder, path))))?.[0],
  ].find(Boolean);
  const parts = scriptsIn(files, folder)
    .filter(({ name }) => PART_SCRIPT.test(name))
    .sort((a, b) => Number(b.name.includes("dev")) - Number(a.name.includes("dev")))
    .map((part) => lineToRun(part, files));
  const beside = site && script?.name === "dev" && scriptLine;
  return [...new Set([whole, beside, ...parts])].filter((line) => typeof line === "string" && line !== "") as string[];
}
