// What --init proposes for files in memory.
import { proposeProjectFile } from "../../src/init/project-file";
import { filesOf } from "./files";

export const VITE = "npm run dev -- --port {port} --strictPort";

export const dev = (script: string, rest = {}) => ({ scripts: { dev: script }, ...rest });

/** Examples count as committed, and other dotenv files as local, unless `committed` lists them. */
export function propose(contents: Record<string, unknown>, { committed = [], ...naming } = {}) {
  const examples = Object.keys(contents).filter((path) => /example|sample|template/.test(path));
  return proposeProjectFile(filesOf(contents, [...examples, ...committed]), { issued: [], ...naming });
}

export function fileFor(contents: Record<string, unknown>, options = {}) {
  return Bun.YAML.parse(propose(contents, options).text);
}

/** Each on one line, with ` | ` between the problem and the parts of its hint. */
export function editsOf(contents: Record<string, unknown>, options = {}): string[] {
  return propose(contents, options).edits.map(({ problem, hint = [] }) =>
    [problem, hint]
      .flat()
      .map((part) => part.toCopy ?? part)
      .join(" | "),
  );
}
