import type { Workspace } from "../allocation/workspace";
import { attempt } from "../common/attempt";
import { pollUntil } from "../common/poll";
import type { LaunchRecords } from "../launches/records";
import type { Deadline } from "./wait/wait";

/** The servers of one command take the lock in turn. */
let lastTurn: Promise<void> = Promise.resolve();

/**
 * Keeps other commands from starting, joining or leaving the directory's servers. Gives nothing if we gave up.
 * Only the wait for another command counts against the deadline, not that for another server of our own.
 */
export async function lockDirectory(
  { directory }: Workspace,
  records: LaunchRecords,
  deadline: Deadline,
  givesUp: () => boolean,
): Promise<Disposable | undefined> {
  const [earlier, turn] = [lastTurn, Promise.withResolvers<void>()];
  lastTurn = turn.promise;
  {
    using _ = deadline.pause();
    await earlier;
  }

  const lock = records.openDirectoryLock(directory);
  const release = (): void => {
    lock?.close();
    turn.resolve();
  };
  let isTaken = false;
  await pollUntil(Infinity, () => {
    // Some network file systems have no locks, and there a start goes without.
    isTaken = attempt(() => lock?.tryLock()) ?? true;
    return isTaken || givesUp();
  });
  if (!isTaken) release();
  return isTaken ? { [Symbol.dispose]: release } : undefined;
}
