// What a line starts: its servers, tasks and workers.
import { callsOf } from "./calls";
import type { FileTree, Source } from "./files";
import { fixedPortsOf, type Server, serverOf } from "./server";

/** The port that a server takes without us. */
export interface OldPort {
  port: number;
  /** Where the number stands. A framework's or a runtime's default stands nowhere. */
  source: Source | undefined;
  /** The variable that overrules it, such as `PORT`. */
  variable: string | undefined;
  /** The project's own code listens on this number, so that neither a flag nor a variable moves it. */
  isFixed: boolean;
}

export interface StackService {
  /** `unsure` is a program that runs on, and of which we cannot tell whether it listens. */
  kind: "server" | "task" | "worker" | "unsure";
  /** Where `line` runs, from the project's folder. */
  folder: string;
  /** Runs this service alone, without our flags. */
  line: string;
  /** The known framework that it comes down to. A server with none is a program of the project's own. */
  server: Server | undefined;
  oldPort: OldPort | undefined;
}

export interface Started {
  /** The program that starts the services, such as `turbo` or `concurrently`, if the line has one. */
  runner: string | undefined;
  services: StackService[];
}

export function servicesOf(line: string, files: FileTree, folder = "."): Started {
  const server = serverOf(line, files, folder);
  const port = server && (fixedPortsOf(server)[0]?.fixed ?? server.framework.defaultPort);
  const oldPort = port ? { port, source: undefined, variable: undefined, isFixed: false } : undefined;
  const runner = callsOf(line, files, folder).find(({ program }) => /^(?:turbo|concurrently)$/.test(program))?.program;
  return { runner, services: [{ kind: server ? "server" : "unsure", folder, line, server, oldPort }] };
}
