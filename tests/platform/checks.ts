// How the contract's checks are declared and run. Nothing here uses bun:test.
import assert from "node:assert/strict";
import { join } from "node:path";
import type { Machine, Platform, Process } from "../../src/platform/types";
import { Stage } from "./stage";

/** What some systems can show or do, and others cannot. */
export const ABILITIES = [
  "IPv6",
  "a socket's PID",
  "inherited sockets",
  "SO_REUSEPORT",
  "sessions",
  "signals",
  "caught signals",
  "zombies",
  "titles",
  "exact arguments",
  "the environment",
  "renamed directories",
  "deleted directories",
  "links to directories",
  "exact start times",
  "large pipes",
  "adoption",
  "mounts",
] as const;

export type Ability = (typeof ABILITIES)[number];

export interface System {
  platform: Platform;
  /** The library that `platform` reads as macOS does, unless that is this system's own. */
  library?: string;
  lacks: Ability[];
  /** The command that hands its next argument to `actAsSubject`. */
  subject: string[];
  /** The name of the user who runs the checks. */
  user: string;
}

export interface Scene extends System {
  stage: Stage;
  look(): Machine;
  /** A process that must be there, in a fresh snapshot. */
  read(pid: number): Process;
}

export interface Check {
  name: string;
  needs: Ability[];
  run(system: System): Promise<void>;
}

type Body = (scene: Scene) => Promise<void>;

/** What a check that runs apart needs around it. */
interface Surroundings {
  env?: Record<string, string>;
  /** A command that runs the check's process. */
  wrapper?: string[];
}

export const CHECKS: Check[] = [];
export const BODIES_APART = new Map<string, Body>();

export function check(name: string, needs: Ability[], body: Body) {
  const run = async (system: System) => {
    const stage = new Stage(system.subject);
    try {
      await body(sceneOf(system, stage));
    } finally {
      await stage.close();
    }
  };
  CHECKS.push({ name, needs, run });
}

/** Runs in a process of its own, because a keeper changes its directory, and reaps children that are not its own. */
export function checkApart(name: string, needs: Ability[], body: Body, { env, wrapper = [] }: Surroundings = {}) {
  BODIES_APART.set(name, body);
  check(name, needs, async ({ stage, lacks, library, subject, user }) => {
    const order = JSON.stringify({ name, root: stage.root, system: { lacks, library, subject, user } });
    const command = [...wrapper, process.execPath, join(import.meta.dir, "apart.ts")];
    // Its complaints go to our own stderr.
    const { child, line } = await stage.spawn(command, { env: { ...env, CHECK: order } });
    assert.deepEqual([line, await child.exited], ["passed", 0]);
  });
}

export function sceneOf(system: System, stage: Stage): Scene {
  const look = () => system.platform.readMachine(true);
  const read = (pid: number) => look().process(pid) ?? assert.fail(`process ${pid} is not found`);
  return { ...system, stage, look, read };
}
