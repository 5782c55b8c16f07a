import { ALL_FLAGS, usageOf } from "./flags";

const INTRODUCTION = `port-selector gives each directory its own ports, and runs its server on them.

Examples:
  port-selector --start                  start the dev server, print its port
  port-selector --with -- npm test       test against this directory's server
  port-selector --status                 see what runs in each worktree
  port-selector --kill                   stop this directory's servers
  port-selector --init                   set up servers, tasks and workers
  PORT=$(port-selector --name api)       get a port that stays the same
  port-selector -- vite --port {port}    run a command with its port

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
