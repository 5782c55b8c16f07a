import { expect } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { fetchText } from "./ports";
import type { Enclosure } from "./processes";
import { type Directory, type Sandbox, SERVER, until } from "./sandbox";

/** A line for a shell, which serves `$PORT` or the port that follows it. */
export const SERVE = `devserver ${SERVER}`;

export const TWO_NAMES = "ports:\n  web: WEB_PORT\n  api: API_PORT\n";

export async function answers(port: number): Promise<boolean> {
  return (await fetchText(port).catch(() => undefined)) !== undefined;
}

/** Starts any program, and waits until those ports answer. */
export async function startServing(directory: Directory, ports: number[], ...command: (string | number)[]) {
  const started = directory.spawn(command.map((word) => (word === "port-selector" ? ownBinary(directory) : word)));
  for (const port of ports) {
    await until(
      () => answers(port),
      () => `port ${port}\n${started.output.stdout}${started.output.stderr}`,
    );
  }
  return started;
}

/** The same with `port-selector -- COMMAND`. */
export function launch(directory: Directory, ports: number[], ...command: (string | number)[]) {
  return startServing(directory, ports, "port-selector", "--", ...command);
}

/** What is above a stopped server ends by itself, and so may take a moment longer than `--kill`. */
export async function expectLeft(box: Enclosure, commands: unknown[]) {
  await until(() => box.commands().length <= commands.length).catch(() => {});
  expect(box.commands()).toEqual(commands);
}

/** Lets `serve` run under that program's name. */
export function serverNamed(box: Sandbox, program: string) {
  symlinkSync(process.execPath, join(box.bin, program));
  return { program };
}

function ownBinary({ box }: Directory): string {
  return join(box.bin, "port-selector");
}
