interface RunOptions {
  cwd?: string;
  /** Added to this process's environment. */
  env?: Record<string, string>;
  input?: string;
}

/** Runs a program to its end and returns its stdout. A failure carries what the program said. */
export function run(command: string[], { cwd, env, input = "" }: RunOptions = {}): string {
  const [program = ""] = command;
  const environment = { ...process.env, ...env };
  if (!Bun.which(program, { PATH: environment.PATH })) {
    throw new Error(`${program} was not found: install it and put it on PATH`);
  }
  const { success, exitCode, signalCode, stdout, stderr } = Bun.spawnSync(command, {
    cwd,
    env: environment,
    stdin: Buffer.from(input),
  });
  if (success) return stdout.toString();
  const said = `${stdout}${stderr}`.trimEnd();
  throw new Error(`\`${command.join(" ")}\` ended with ${signalCode ?? `status ${exitCode}`}\n${said}`);
}
