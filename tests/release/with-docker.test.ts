import { expect } from "bun:test";
import { join } from "node:path";
import { PROJECT_ROOT } from "../../scripts/compile";
import { testIf } from "../support/needs";
import { podman } from "../support/programs";
import { Sandbox, until } from "../support/sandbox";
import { isAlive } from "../support/system";

// Only below another with-docker, which has fetched the packages.
testIf(podman)("with-docker ends, with its command's code and nothing left, though the engine hangs", async () => {
  using box = new Sandbox();
  const env = { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR, WITH_DOCKER_PATIENCE: "2" };
  const freezeTheEngine = `
    for engine in docker podman; do
      $engine inspect --format '{{.State.Pid}}' "$($engine run -d busybox-local /bin/busybox sleep 600)"
    done
    cat /run/engine/pid && kill -STOP "$(cat /run/engine/pid)" && exit 7`;
  const command = [join(PROJECT_ROOT, "scripts/with-docker"), "sh", "-ec", freezeTheEngine];
  const { code, stdout, stderr } = await box.dir(".").with({ env }).spawn(command).finished;
  expect(code, stderr).toBe(7);
  expect(stdout).toMatch(/^\d+\n\d+\n\d+$/);
  await until(() => !stdout.split("\n").map(Number).some(isAlive));
});
