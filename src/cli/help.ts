import { ALL_FLAGS, usageOf } from "./flags";

const INTRODUCTION = `port-selector prints a free port that stays the same for a directory and name.

Usage: port-selector [ACTION] [OPTIONS]
       port-selector [OPTIONS] -- COMMAND [ARG...]
`;

const EXAMPLES = `
Examples:
  PORT=$(port-selector --name api)       one of this directory's ports
  port-selector -- vite --port {port}    run with PORT set and {port} filled in
  port-selector --wait && npm test       test only this directory's server
`;

const SUMMARY_COLUMN = 21;

export function helpText(): string {
  const lines = ALL_FLAGS.map((flag, index) => {
    const heading = flag.group === ALL_FLAGS[index - 1]?.group ? "" : `\n${flag.group}:\n`;
    return `${heading}  ${usageOf(flag, "").padEnd(SUMMARY_COLUMN)}${flag.summary}\n`;
  });
  return INTRODUCTION + lines.join("") + EXAMPLES;
}
