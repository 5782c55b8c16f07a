import { ALL_FLAGS, usageOf } from "./flags";

const INTRODUCTION = `port-selector gives each directory its own ports, and runs its server on them.

Examples:
  port-selector --start -- npm run dev             start once, print the port
  port-selector --with 'npm run dev' -- npm test   test this directory's server
  port-selector --status                           what runs where
  port-selector --kill                             stop it, and nothing else
  PORT=$(port-selector --name api)                 just a port, always the same
  port-selector -- vite --port {port}              run in the foreground

Usage: port-selector [ACTION] [OPTIONS]
       port-selector [ACTION] [OPTIONS] -- COMMAND [ARG...]
`;

const SUMMARY_COLUMN = 21;

export function helpText(): string {
  const lines = ALL_FLAGS.map((flag, index) => {
    const heading = flag.group === ALL_FLAGS[index - 1]?.group ? "" : `\n${flag.group}:\n`;
    return `${heading}  ${usageOf(flag, "").padEnd(SUMMARY_COLUMN)}${flag.summary}\n`;
  });
  return INTRODUCTION + lines.join("");
}
