import { excerpt } from "../common/escape";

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

function isControl(character: string): boolean {
  return character < " " || (character >= "\x7f" && character <= "\x9f");
}
