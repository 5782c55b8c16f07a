// How a command starts a keeper, and has it catch up. The keeper itself is in keeper.ts.

import { closeSync, openSync, statSync, truncateSync } from "node:fs";
import { devNull } from "node:os";
import { attempt } from "../../common/attempt";
import { parseJson } from "../../common/json";
import { pollUntil } from "../../common/poll";
import type { Launch, LaunchRef } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { isInRealm } from "../../ownership/membership";
import { stillRunning } from "../../ownership/snapshot";
import { platform } from "../../platform";
import { type Child, LAUNCH_VARIABLE, type ProcessId } from "../../platform/types";

/** Holds the keeper's order. Its arguments must not hold the command, which `pgrep -f` would match. */
const ORDER_VARIABLE = "PORT_SELECTOR_KEEPER";

/** Linux and Windows limit the length of one variable, so a long order is spread over several. In characters. */
const LONGEST_PART = 15_000;

/** A keeper answers within milliseconds, unless it is busy stopping its server. */
const ANSWER_MS = 2000;

/** All that a keeper runs. It never runs anything that it has read from a file. */
export interface KeeperOrder {
  /** Of the config, the store and the launches. */
  folder: string;
  launch: Pick<Launch, "id" | "directory">;
  starter: ProcessId | undefined;
  cwd: string;
  stdin: "empty" | "open";
  program: string;
  argv: string[];
  variables: [string, string][];
}

/** In a session of its own, and with none of our streams. */
export function startKeeper(order: KeeperOrder): Child {
  const parts = JSON.stringify(order).match(new RegExp(`.{1,${LONGEST_PART}}`, "gsu")) ?? [];
  const variables = new Map(parts.map((part, index) => [`${ORDER_VARIABLE}_${index}`, part]));
  // The launch that we may be a member of is not the keeper's.
  variables.set(LAUNCH_VARIABLE, "");
  const argv = ["port-selector", "--keeper", order.launch.id];
  const nowhere = openSync(devNull, "w");
  try {
    return platform.detach({ program: process.execPath, argv, variables }, nowhere);
  } finally {
    closeSync(nowhere);
  }
}

/** For the keeper. It takes the order out of its environment, which its server is to get. */
export function takeOrder(): KeeperOrder | undefined {
  let text = "";
  for (let index = 0; `${ORDER_VARIABLE}_${index}` in process.env; index++) {
    text += process.env[`${ORDER_VARIABLE}_${index}`];
    delete process.env[`${ORDER_VARIABLE}_${index}`];
  }
  return parseJson(text) as KeeperOrder | undefined;
}

/**
 * Returns once the launch's keeper has copied what the server has written so far, and has looked at the
 * server. If it finds none, it has ended by then.
 */
export async function syncKeeper(launch: Launch, records: LaunchRecords): Promise<void> {
  const keeper = launch.service?.report?.keeper;
  if (!keeper || keeper.pid === process.pid || !isInRealm(launch, { machine: platform.readMachine(true) })) return;
  const before = answersOf(launch, records);
  if (before === undefined || !platform.wake(keeper)) return;
  await pollUntil(
    ANSWER_MS,
    () => answersOf(launch, records) !== before || !stillRunning(keeper, platform.readMachine(true)),
  );
}

/** A keeper answers by making its empty lock file a byte longer, which works even on a full disk. */
export function answerWake(launch: LaunchRef, records: LaunchRecords): void {
  const count = (answersOf(launch, records) ?? 0) + 1;
  attempt(() => records.asOwner(() => truncateSync(records.pathOf(launch, "keeper"), count)));
}

function answersOf(launch: LaunchRef, records: LaunchRecords): number | undefined {
  return attempt(() => records.asOwner(() => statSync(records.pathOf(launch, "keeper")).size));
}
