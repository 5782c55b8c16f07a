import type { Directory } from "./sandbox";

/** Starts a program on a real pseudo-terminal. */
export function inTerminal(directory: Directory, command: string[], { columns = 200, env = {} } = {}) {
  let screen = "";
  const child = Bun.spawn([...directory.box.entrance(directory.path), ...command], {
    cwd: directory.path,
    env: { ...directory.box.env, TERM: "xterm", ...env },
    terminal: {
      cols: columns,
      rows: 50,
      data(_, bytes) {
        screen += Buffer.from(bytes).toString();
      },
    },
  });
  directory.box.defer(() => {
    child.kill("SIGKILL");
    child.terminal.close();
  });
  return { child, screen: () => screen, type: (keys: string) => child.terminal.write(keys) };
}
