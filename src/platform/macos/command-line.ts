import { basename } from "node:path";
import { LAUNCH_VARIABLE } from "../types";
import { PROCARGS } from "./layouts";
import type { CommandLine } from "./reader";

/**
 * Reads the strings at the top of a process's stack, as they are now. The count is from its start, and
 * a title may since have been written over the arguments. Apple's own programs come without the environment.
 */
export function parseCommandLine(bytes: Buffer): CommandLine | undefined {
  const programEnd = bytes.indexOf(0, PROCARGS.program);
  if (programEnd === -1) return undefined;
  const program = basename(bytes.toString("utf8", PROCARGS.program, programEnd));
  const padded = Math.ceil((programEnd + 1 - PROCARGS.program) / PROCARGS.alignment) * PROCARGS.alignment;
  const strings = bytes.toString("utf8", PROCARGS.program + padded).split("\0");

  const [first = "", second = ""] = strings;
  // After a title comes its padding, or if it filled the arguments' room, the first variable.
  const isOverwritten = basename(first) !== program && /^(?:$|[A-Za-z_]\w*=)/.test(second);
  const count = isOverwritten ? 1 : bytes.readUInt32LE(PROCARGS.count);
  const launch = strings.slice(count).find((each) => each.startsWith(`${LAUNCH_VARIABLE}=`));
  return {
    args: strings.slice(0, count),
    name: nameOf(program, first),
    launch: launch?.slice(LAUNCH_VARIABLE.length + 1),
  };
}

/** A title such as `npm run dev` is a name, as it is on Linux. One such as `ssh: … [mux]` must not hide the program. */
function nameOf(program: string, first: string): string {
  // A login shell has a dash before its name.
  const title = first.replace(/^-/, "").trimEnd();
  const [word = ""] = title.split(/[: ]/);
  const isProgram = word === "" || word.includes("/") || word === program || basename(title) === program;
  return isProgram ? program : title;
}
