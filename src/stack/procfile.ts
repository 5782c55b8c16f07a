import { Failure } from "../common/failure";
import { describeSource, type Files, pathIn, readOrEmpty } from "./files";
import type { Script } from "./packages";

export function readProcfile(files: Files, file: string): Script[] {
  return readOrEmpty(files, file)
    .split("\n")
    .flatMap((row, index) => {
      const [, name, command] = /^([\w-]+):(.+)/.exec(row) ?? [];
      return name && command ? [{ name, text: command.trim(), file, line: index + 1 }] : [];
    });
}

/** What `bin/dev` gives to Foreman, if it uses that or one of its kin. */
export function processesOfBinDev(files: Files, folder: string): Script[] {
  const usesProcfile = readOrEmpty(files, pathIn(folder, "bin/dev")).includes("Procfile.dev");
  return usesProcfile ? readProcfile(files, pathIn(folder, "Procfile.dev")) : [];
}

/** Two Procfiles that Rails's own plugins write keep our `PORT` from the server. */
export function requirePortForWeb(processes: Script[]): void {
  const web = processes.find(({ name }) => name === "web");
  if (!web) return;
  if (web.text.includes("unset PORT")) {
    throw new Failure(
      `${describeSource(web)}: 'unset PORT' keeps the server from its port`,
      "remove it from that line",
    );
  }
  if (web !== processes[0]) {
    const cause = "Foreman gives our port to the first process only, and adds 100 for each further one";
    throw new Failure(`${describeSource(web)}: ${cause}`, "move the line of 'web' to the top");
  }
}
