import type { Draft } from "../allocation/draft";
import { type Claim, claimOn, decideLock, lockNew, lockOwn } from "../allocation/lock";
import type { Allocation } from "../allocation/model";
import { inRange, showRange } from "../allocation/ports";
import type { Command } from "../cli/command";
import { Failure, toCopy } from "../common/failure";
import { requireEntry } from "../directories/entries";
import { distinctNames } from "../directories/names";
import { describeKey, killCommandFor } from "../output/messages";
import { lines, type Report } from "../output/report";
import { isOurs } from "../ownership/folders";
import { type Holder, hiddenHolder, ownershipOf } from "../ownership/verdict";
import { recordListener } from "../ports/external";
import { isBusyNow } from "../ports/probe";
import { LiveSnapshot } from "../ports/snapshot";
import { warn } from "../system/diagnostics";
import { tilde } from "../system/home";
import type { Context } from "./context";

interface Request {
  port: number;
  name: string;
  claim: Claim;
  holder: Holder | undefined;
  force: boolean;
}

interface Outcome {
  entry: Allocation;
  message: string;
  warning?: string;
}

export async function lock({ port, names: given, force }: Command<"lock">, context: Context): Promise<Report> {
  const { workspace } = context;
  const names = distinctNames(workspace, given);
  if (port === undefined) {
    const allocations = context.storage.change((draft, now) =>
      names.map((name) => lockOwn(draft, workspace, requireEntry(draft, workspace, name), name, now)),
    );
    return { text: lines(allocations.map((entry) => `Locked ${describeKey(entry)}`)), allocations };
  }

  // The engine may be slow, so it is asked before the store is locked.
  const snapshot = new LiveSnapshot(context.storage, "verdict");
  const found = (await snapshot.holders([port], () => workspace)).get(port);
  const [name = workspace.defaultName] = names;
  const { entry, message, warning, holder } = context.storage.change((draft, now) => {
    // A server may have come or gone while we waited for the engine and the lock.
    const claim = claimOn(draft.entries.get(port), (entry) => isOurs(entry, workspace, context.storage.disk));
    const isTaking = ["allocate", "reassign"].includes(decideLock(claim, "nobody", force));
    const holder = (isBusyNow(port, isTaking) ?? found) ? (found ?? hiddenHolder(port)) : undefined;
    return { ...lockPort(draft, context, { port, name, claim, holder, force }, now), holder };
  });
  if (warning) warn(warning);
  return { text: lines([message]), allocations: [{ entry, holder }] };
}

function lockPort(
  draft: Draft,
  { workspace, storage }: Context,
  { port, name, claim, holder, force }: Request,
  now: number,
): Outcome {
  const existing = draft.entries.get(port);
  const range = storage.rangeFor(workspace);
  const isPreferred = workspace.project?.ports.get(name)?.prefer === port;
  const isAdopted = holder?.verdict === "mine";
  if (!existing && !isPreferred && !isAdopted && !inRange(port, range)) {
    throw new Failure(
      `port ${port} is outside configured range ${showRange(range)}`,
      "choose a port in that range, or widen it with portStart and portEnd",
    );
  }
  const other = tilde(existing?.directory ?? "");
  const locked = (entry: Allocation): Outcome => ({ entry, message: `Locked ${describeKey(entry)}` });

  switch (decideLock(claim, holder ? ownershipOf(holder) : "nobody", force)) {
    case "lock":
      return locked(lockOwn(draft, workspace, existing as Allocation, name, now));
    case "allocate":
      return locked(lockNew(draft, workspace, port, name, now));
    case "reassign": {
      const entry = lockNew(draft, workspace, port, name, now);
      const warning = `port ${port} was allocated to ${other}`;
      return { entry, warning, message: `Reassigned and locked ${describeKey(entry)}` };
    }
    case "record as external": {
      const entry = recordListener(draft, holder?.listener ?? { port }, now);
      const process = entry.externalProcessName ?? "unknown process";
      return { entry, message: `Port ${port} is externally used by ${process}, registered as external` };
    }
    case "refuse: locked":
      throw new Failure(`port ${port} is locked by ${other}`, "use --force to take it over");
    case "refuse: in use":
      throw new Failure(`port ${port} is in use by ${other}; stop the service first`, [
        "to stop it, run:",
        toCopy(killCommandFor(existing?.directory ?? "", existing?.name ?? name)),
      ]);
    case "refuse: unknown process":
      throw new Failure(`port ${port} is in use by unknown process`, "use --force to lock it anyway");
  }
}
