import { excerpt } from "../common/escape";
import { Failure } from "../common/failure";

export const MAIN = "main";

const LONGEST_NAME = 128;

/** Why the name cannot be used, if it cannot. */
export function nameProblem(name: string): string | undefined {
  const characters = [...name];
  if (characters.length > LONGEST_NAME) {
    return `invalid name: ${excerpt(name)} (must be at most ${LONGEST_NAME} characters)`;
  }
  if (characters.some(isControl)) return `invalid name: ${excerpt(name)} (must have no control characters)`;
  return undefined;
}

/** Checks a name from the command line, where there is no file and line to point at. */
export function checkedName(name: string): string {
  const problem = nameProblem(name);
  if (problem) throw new Failure(problem, "choose a short, plain name, such as api");
  return name;
}

function isControl(character: string): boolean {
  return character < " " || (character >= "\x7f" && character <= "\x9f");
}
