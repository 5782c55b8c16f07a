import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Case, Suite, Workshop } from "./case";
import { FIRST_PORT, mustRun, newHome, SERVER_FILE, toolsIn } from "./home";
import { addingAtMost } from "./limits";

const LOG_MEGABYTES = 100;

type Project = Pick<Case, "label" | "cwd" | "env">;

/** Starts that launch a server, and what a task and a long log add to them. */
export function starts(workshop: Workshop): Suite {
  let projects = 0;
  const project = (label: string, file: string): Project => ({ label, ...placeWith(file, projects++, workshop) });
  const web = (needs = ""): string => `ports:\n  web: { run: exec bun server.js, needs: [${needs}] }\n`;
  const print = `yes GET /index.html 200, as a development server would log it | head -c ${LOG_MEGABYTES}000000`;
  const plain = launching(project("--start", web()), workshop);
  const withTask = project("--start, after a task that does nothing", `${web("nothing")}tasks:\n  nothing: exit 0\n`);
  const withLog = project(
    `--start, after ${LOG_MEGABYTES} MB of output`,
    `ports:\n  web:\n    run: PATH=$PATH:/usr/bin:/bin; ${print}; exec bun server.js\n`,
  );
  return {
    title: "Starting and stopping",
    about: "The server is a one-line Bun program, named in the project file.",
    cases: [
      plain,
      { ...launching(withTask, workshop), limit: addingAtMost(30, plain), isNotCompared: true },
      // The baseline renamed a full log, which silenced `tail -f`. We copy it, and this row shows what that costs.
      { ...launching(withLog, workshop), isNotCompared: true },
      stopping(project("--kill", web()), workshop),
    ],
  };
}

function placeWith(projectFile: string, index: number, { scratch }: Workshop): Pick<Case, "cwd" | "env"> {
  const port = FIRST_PORT + 2 * index;
  const { home } = newHome(scratch, { start: port, end: port + 1 });
  const cwd = join(home, "shop");
  mkdirSync(cwd);
  writeFileSync(join(cwd, ".port-selector.yaml"), projectFile);
  writeFileSync(join(cwd, "server.js"), SERVER_FILE);
  return { cwd, env: { HOME: home, PATH: toolsIn(home) } };
}

/** A `--start` that has to launch its server each time. */
export function launching(project: Project, { binary, cleanUp }: Workshop, ...args: string[]): Case {
  cleanUp.defer(() => stop(binary, project));
  return {
    ...project,
    command: [binary, "--start", ...args],
    reset: (each) => stop(each, project),
    expected: /^\d+\n$/,
  };
}

/** A `--kill` that has to stop the project's servers each time. */
export function stopping(project: Project, { binary, cleanUp }: Workshop): Case {
  cleanUp.defer(() => stop(binary, project));
  const reset = (each: string): void => void mustRun([each, "--start"], project.cwd, project.env);
  return { ...project, command: [binary, "--kill"], reset, expected: /^Stopped / };
}

/** It fails where there is no port yet, which does no harm. */
function stop(binary: string, { cwd, env }: Project): void {
  Bun.spawnSync([binary, "--kill"], { cwd, env });
}
