import { existsSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const wine = {
  met: existsSync(join(tmpdir(), "port-selector-wine", "ready")),
  what: "`scripts/wine-launcher --install`",
};

/** A script that runs a Windows build under Wine, and the function that removes it. */
export function wineLauncher(program: string) {
  // The launcher keeps a copy under the program's name, which several tests would share.
  const unique = join(dirname(program), `${crypto.randomUUID()}.exe`);
  symlinkSync(program, unique);
  const { stdout, stderr, success } = Bun.spawnSync([join(import.meta.dir, "../../scripts/wine-launcher"), unique]);
  if (!success) throw new Error(stderr.toString());
  const launcher = stdout.toString().trim();
  const remove = () => {
    for (const path of [launcher, `${launcher}.exe`]) rmSync(path);
  };
  return { launcher, remove };
}

/** Wine's services inherit the pipes of the first program, whose reader then waits for them to end. */
export function startWine(launcher: string) {
  Bun.spawnSync([launcher, "--version"], { stdio: ["ignore", "ignore", "ignore"] });
}
