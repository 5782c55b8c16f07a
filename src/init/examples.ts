// The examples of dotenv files that a repository commits. The real ones hold secrets, and are never read.
import { type Files, pathIn, readOrEmpty } from "../stack/files";
import { findStatements } from "../variables/dotenv-syntax";

export interface Example {
  variable: string;
  value: string;
  folder: string;
}

const EXAMPLE_FILES = [".env.example", ".env.sample", ".env.template"];

export function exampleVariables(files: Files, folder: string): Example[] {
  return EXAMPLE_FILES.flatMap((file) => {
    const text = readOrEmpty(files, pathIn(folder, file));
    return findStatements(text).flatMap(({ assignment }) =>
      assignment
        ? { variable: assignment.variable, value: text.slice(assignment.value.start, assignment.value.end), folder }
        : [],
    );
  });
}
