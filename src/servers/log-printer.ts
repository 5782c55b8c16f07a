import type { Workspace } from "../allocation/workspace";
import { escapeUnprintable } from "../common/escape";
import { firstNameOf, type ServiceLaunch } from "../launches/launch";
import { LogReader } from "../launches/log";
import type { LaunchRecords } from "../launches/records";
import { forTerminal } from "../output/log-text";
import { warn } from "../system/diagnostics";
import { STDOUT, writeStdoutPatiently } from "../system/streams";
import { isTerminal } from "../system/terminal";

const RESET_COLOURS = "\x1b[0m";

/** A line that never ends is not held back for ever. */
const LONGEST_LINE = 64 * 1024;

export const FOLLOW_MS = 100;

interface Source {
  launch: ServiceLaunch;
  reader: LogReader;
  decoder: TextDecoder;
  /** The start of a line whose end has not been written yet. */
  pending: Buffer;
}

/** Prints logs to stdout as it reads them, since one may be larger than memory. A pipe gets the very bytes. */
export class LogPrinter {
  /** False once no one reads our stdout any more. */
  isRead = true;
  readonly #sources = new Map<string, Source>();
  #printing = Promise.resolve();
  readonly #isTerminal = isTerminal(STDOUT);

  /** With `names`, each line comes after the name of its launch, and those are the names to line up. */
  constructor(
    private readonly workspace: Workspace,
    private readonly records: LaunchRecords,
    private readonly names?: string[],
  ) {}

  /** Says whether the launch has a log. */
  add(launch: ServiceLaunch): boolean {
    if (this.#sources.has(launch.id)) return true;
    const reader = new LogReader(launch, this.records);
    if (!reader.exists) return false;
    if (this.records.reread(launch).service.report?.hasLostOutput) this.#warnOfLoss(launch);
    this.#sources.set(launch.id, { launch, reader, decoder: new TextDecoder(), pending: Buffer.alloc(0) });
    return true;
  }

  /** Prints what has been written by now, after any earlier call has. `isLast` also prints a line that has no end. */
  print(isLast = false): Promise<void> {
    this.#printing = this.#printing.then(async () => {
      for (const source of this.#sources.values()) {
        for (let left = source.reader.backlog; left > 0 && this.isRead; ) {
          const bytes = source.reader.read();
          if (source.reader.hasSkipped) this.#warnOfLoss(source.launch);
          source.reader.hasSkipped = false;
          left = bytes.length === 0 ? 0 : left - bytes.length;
          await this.#write(source, this.names ? this.#labelled(source, bytes) : bytes);
        }
        if (isLast && source.pending.length > 0) await this.#write(source, this.#labelled(source, Buffer.from("\n")));
      }
    });
    return this.#printing;
  }

  #warnOfLoss(launch: ServiceLaunch): void {
    warn(
      `older output of '${firstNameOf(launch, this.workspace)}' is gone: a log keeps its newest 16 to 32 MiB, and drops what a full disk refuses`,
    );
  }

  #labelled(source: Source, bytes: Buffer): Buffer {
    const width = Math.max(...(this.names ?? []).map((name) => name.length));
    const label = Buffer.from(`${escapeUnprintable(firstNameOf(source.launch, this.workspace)).padEnd(width)} | `);
    const parts: Buffer[] = [];
    let rest = Buffer.concat([source.pending, bytes]);
    if (rest.length > LONGEST_LINE && !rest.includes("\n")) rest = Buffer.concat([rest, Buffer.from("\n")]);
    for (let end = rest.indexOf("\n"); end !== -1; end = rest.indexOf("\n")) {
      // On a terminal only what follows a line's last carriage return is shown, and the label must not go with the
      // rest.
      const start = this.#isTerminal && end > 1 ? rest.lastIndexOf("\r", end - 2) + 1 : 0;
      parts.push(label, rest.subarray(start, end + 1));
      rest = rest.subarray(end + 1);
    }
    source.pending = rest;
    return Buffer.concat(parts);
  }

  async #write({ decoder }: Source, bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    this.isRead &&= await writeStdoutPatiently(
      this.#isTerminal ? forTerminal(decoder.decode(bytes, { stream: true })) + RESET_COLOURS : bytes,
    );
  }
}
