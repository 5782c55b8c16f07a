import { lstatSync } from "node:fs";
import { join, parse } from "node:path";
import { attempt } from "../../common/attempt";
import { nativeLibrary } from "../../system/native-library";
import { isMissing } from "../../system/paths";
import { MIB } from "../../system/read-file";
import type { Invocation, Keeping, PipedChild, ProcessId } from "../types";
import { detachWithHandles } from "./detach";
import { closeHandle, type Handle, INVALID_HANDLE, withHandle } from "./handles";
import { wideString } from "./libraries";
import { nextPoll } from "./polling";
import { ACCESS, withProcess } from "./process-handle";

/** Windows cannot wait for a pipe of this kind, so it is large enough to be emptied only now and then. */
const PIPE_SIZE = MIB;
const PIECE = 64 * 1024;

/** A pipe may stay open for a moment after the last process that wrote to it shows as ended. */
const LINGER_MS = 1000;

const EVENT_MODIFY_STATE = 2;
const WAIT_OBJECT_0 = 0;

const PIPE_ACCESS_OUTBOUND = 2;
const PIPE_REJECT_REMOTE_CLIENTS = 8;
const FILE_FLAG_FIRST_PIPE_INSTANCE = 0x80000;
const FILE_FLAG_OVERLAPPED = 0x40000000;
const GENERIC_READ = 0x80000000;
const FILE_WRITE_ATTRIBUTES = 0x100;
const OPEN_EXISTING = 3;

const kernel = nativeLibrary("kernel32.dll", {
  CreatePipe: { args: ["ptr", "ptr", "ptr", "u32"], returns: "i32" },
  CreateNamedPipeW: { args: ["ptr", "u32", "u32", "u32", "u32", "u32", "u32", "ptr"], returns: "u64" },
  CreateFileW: { args: ["ptr", "u32", "u32", "ptr", "u32", "u32", "ptr"], returns: "u64" },
  PeekNamedPipe: { args: ["u64", "ptr", "u32", "ptr", "ptr", "ptr"], returns: "i32" },
  ReadFile: { args: ["u64", "ptr", "u32", "ptr", "ptr"], returns: "i32" },
  CreateEventW: { args: ["ptr", "i32", "i32", "ptr"], returns: "u64" },
  OpenEventW: { args: ["u32", "i32", "ptr"], returns: "u64" },
  SetEvent: { args: ["u64"], returns: "i32" },
  WaitForSingleObject: { args: ["u64", "u32"], returns: "u32" },
});

export const keeping: Keeping = {
  async onWake(listener) {
    const event = kernel().CreateEventW(null, 0, 0, eventNameOf(process.pid));
    for (;;) {
      await nextPoll();
      if (kernel().WaitForSingleObject(event, 0) === WAIT_OBJECT_0) listener();
    }
  },
  startServer,
  // A folder that a process works in can be neither moved nor deleted, and one that we held open could not be either.
  followFolder: (path) => ({
    path: () => path,
    isDeleted: () => isMissing(path) && !isMissing(parse(path).root),
    lacks: (name) =>
      !isMissing(path) && attempt(() => lstatSync(join(path, name), { throwIfNoEntry: false }) === undefined) === true,
    close() {},
  }),
};

/** A named event stands in for a signal. */
export function wake(keeper: ProcessId): boolean {
  const event = withProcess(keeper, ACCESS.factsOnly, () =>
    kernel().OpenEventW(EVENT_MODIFY_STATE, 0, eventNameOf(keeper.pid)),
  );
  return Boolean(withHandle(event || undefined, (handle) => kernel().SetEvent(handle)));
}

function eventNameOf(pid: number): Buffer {
  return wideString(`Local\\port-selector-keeper-${pid}`);
}

function startServer(
  invocation: Invocation,
  stdin: "empty" | "open",
  onOutput: (bytes: Uint8Array) => void,
): PipedChild {
  const output = openPipe();
  const input = stdin === "open" ? openSilentPipe() : undefined;
  const child = detachWithHandles(invocation, output.writing, input);
  closeHandle(output.writing);
  if (input !== undefined) closeHandle(input);
  const copier = copyFrom(output.reading, onOutput);
  const ended = child.ended.finally(() => Promise.race([copier.closed, Bun.sleep(LINGER_MS)]));
  return { pid: child.pid, ended, ...copier };
}

function copyFrom(pipe: Handle, onOutput: (bytes: Uint8Array) => void): Pick<PipedChild, "closed" | "flush"> {
  const [buffer, count] = [Buffer.alloc(PIECE), new Uint32Array(1)];
  /** Passes on all that the pipe holds now, and says how much. Gives nothing once no process can write to it. */
  const empty = (): number | undefined => {
    if (!kernel().PeekNamedPipe(pipe, null, 0, null, count, null)) return undefined;
    const held = count[0] as number;
    for (let left = held; left > 0; left -= count[0] as number) {
      if (!kernel().ReadFile(pipe, buffer, Math.min(left, PIECE), count, null)) return undefined;
      onOutput(buffer.subarray(0, count[0]));
    }
    return held;
  };
  const { promise: closed, resolve: close } = Promise.withResolvers<void>();
  const copy = async (): Promise<void> => {
    for (let copied = empty(); copied !== undefined; copied = empty()) await (copied ? Bun.sleep(1) : nextPoll());
  };
  copy().then(close);
  const flush = async (): Promise<void> => {
    // A pipe shows that it is closed only once it is empty.
    if (empty() === undefined || empty() === undefined) close();
  };
  return { closed, flush };
}

function openPipe(): { reading: Handle; writing: Handle } {
  const [reading, writing] = [new BigUint64Array(1), new BigUint64Array(1)];
  if (!kernel().CreatePipe(reading, writing, null, PIPE_SIZE)) throw new Error("cannot make a pipe");
  return { reading: reading[0] as Handle, writing: writing[0] as Handle };
}

/**
 * The reading end of a pipe whose other end we keep, and never write to. It is overlapped, which only a named pipe can
 * be. While one process reads an ordinary pipe, as `tsx watch` does, any other that touches it hangs.
 */
function openSilentPipe(): Handle {
  const { CreateNamedPipeW, CreateFileW } = kernel();
  const name = wideString(`\\\\.\\pipe\\port-selector-${process.pid}-${Math.random().toString(36).slice(2)}`);
  CreateNamedPipeW(
    name,
    PIPE_ACCESS_OUTBOUND | FILE_FLAG_FIRST_PIPE_INSTANCE,
    PIPE_REJECT_REMOTE_CLIENTS,
    1,
    0,
    0,
    0,
    null,
  );
  // Node sets the mode of a pipe that it opens.
  const reading = CreateFileW(
    name,
    GENERIC_READ + FILE_WRITE_ATTRIBUTES,
    0,
    null,
    OPEN_EXISTING,
    FILE_FLAG_OVERLAPPED,
    null,
  );
  if (reading === INVALID_HANDLE) throw new Error("cannot make a pipe");
  return reading;
}
