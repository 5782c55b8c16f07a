import { test } from "bun:test";

export interface Need {
  met: boolean;
  what: string;
}

export const linux: Need = { met: process.platform === "linux", what: "Linux" };
export const root: Need = { met: process.getuid?.() === 0, what: "root" };

export function tool(name: string): Need {
  return { met: Bun.which(name) !== null, what: name };
}

/** Something that only trying can tell, such as whether this container may create namespaces. */
export function ability(what: string, command: string[]): Need {
  return { met: Bun.which(command[0]) !== null && Bun.spawnSync(command).success, what };
}

/**
 * `test`, if the machine has what it needs; otherwise a skip that says what is missing. CI installs
 * everything and sets PORT_SELECTOR_TEST_ALL, so that there a missing thing is a failure.
 */
export function testIf(...needs: Need[]) {
  const missing = needs.filter(({ met }) => !met).map(({ what }) => what);
  return (name: string, body: () => unknown, timeout?: number) => {
    if (missing.length === 0) return test(name, body, timeout);
    const reason = `needs ${missing.join(" and ")}`;
    if (process.env.PORT_SELECTOR_TEST_ALL !== "1") return test.skip(`${name} (${reason})`, body);
    return test(name, () => {
      throw new Error(reason);
    });
  };
}
