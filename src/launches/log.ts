// A log is two files. When the newer one is full, it is copied to the older one and emptied. It is not renamed, since
// `tail -f` would follow it to its new name and fall silent.
import {
  closeSync,
  copyFileSync,
  existsSync,
  fstatSync,
  openSync,
  readSync,
  renameSync,
  statSync,
  truncateSync,
  unlinkSync,
  writeSync,
} from "node:fs";
import { attempt } from "../common/attempt";
import { escapeUnprintable } from "../common/escape";
import { renameOver } from "../system/atomic-write";
import { MIB } from "../system/read-file";
import type { LaunchRef } from "./launch";
import type { LaunchRecords } from "./records";

const LARGEST_FILE = 16 * MIB;
const CHUNK = 64 * 1024;

/** Time for other programs that follow the file to read its last bytes, before it is emptied. */
const CATCH_UP_MS = 150;

/** A file that fills within this time is a flood. No one reads that, and the server must not be held up for it. */
const FLOOD_MS = 2000;

/** What cannot be written, as on a full disk, is dropped, so that the server goes on. */
export class LogWriter {
  hasLostOutput = false;
  readonly #descriptor: number;
  #size = 0;
  #writtenAt = 0;
  #emptiedAt = performance.now();
  #isMidLine = false;

  constructor(
    private readonly launch: LaunchRef,
    private readonly records: LaunchRecords,
  ) {
    this.#descriptor = records.createLog(launch);
  }

  write(bytes: Uint8Array): void {
    try {
      if (this.#size + bytes.length > LARGEST_FILE) this.records.asOwner(() => this.#rotate());
      for (let at = 0; at < bytes.length; ) {
        const written = writeSync(this.#descriptor, bytes, at);
        this.#size += written;
        at += written;
      }
      this.#writtenAt = performance.now();
      this.#isMidLine = bytes.at(-1) !== 0x0a;
    } catch {
      this.hasLostOutput = true;
    }
  }

  /** A line of our own. */
  note(message: string): void {
    this.write(Buffer.from(`${this.#isMidLine ? "\n" : ""}port-selector: ${escapeUnprintable(message)}\n`));
  }

  /** The copy gets its name last, and before any new byte is written. `LogReader` relies on both. */
  #rotate(): void {
    const { launch, records } = this;
    const [newer, older] = [records.pathOf(launch, "log"), records.pathOf(launch, "olderLog")];
    const copy = records.pathOf(launch, "logCopy");
    // If the log has been removed, no one wants the rest of it either.
    if (!existsSync(newer)) throw new Error("the log is gone");
    const now = performance.now();
    if (now - this.#emptiedAt > FLOOD_MS) Bun.sleepSync(Math.max(0, this.#writtenAt + CATCH_UP_MS - now));
    this.hasLostOutput ||= existsSync(older);
    discard(older);
    const isCopied = attempt(() => copyFileSync(newer, copy) ?? true);
    truncateSync(newer);
    this.#size = 0;
    this.#emptiedAt = performance.now();
    if (isCopied) renameOver(copy, older);
    else discard(copy);
    this.hasLostOutput ||= !isCopied;
  }
}

/** Windows may keep a deleted file's name for as long as a reader has it open. */
function discard(path: string): void {
  const aside = `${path}.${Date.now()}.tmp`;
  attempt(() => {
    renameSync(path, aside);
    unlinkSync(aside);
  });
}

/** Reads a log from its oldest byte on, while its keeper may be writing it. */
export class LogReader implements Disposable {
  /** The server has written so much between two reads that some of it is gone. */
  hasSkipped = false;
  /** It stays open, so that no later file can be mistaken for it. */
  #older: number | undefined;
  #newer: number | undefined;
  #isInOlder = false;
  #position = 0;
  #lastPiece: Buffer = Buffer.alloc(0);

  constructor(
    private readonly launch: LaunchRef,
    private readonly records: LaunchRecords,
  ) {
    this.#open();
  }

  get exists(): boolean {
    return (this.#older ?? this.#newer) !== undefined;
  }

  /** No more than this had been written and not read when it was asked. */
  get backlog(): number {
    return sizeOf(this.#newer) + 2 * LARGEST_FILE;
  }

  /** The next piece. It is empty when there is no more for now. */
  read(): Buffer {
    if (this.#isInOlder) {
      const bytes = readAt(this.#older, this.#position, CHUNK);
      if (bytes.length > 0) return this.#take(bytes);
      this.#isInOlder = false;
      this.#position = 0;
    }
    this.#newer ??= openLog(this.launch, "log", this.records);
    const [size, bytes] = [sizeOf(this.#newer), readAt(this.#newer, this.#position, CHUNK)];
    // Asked last, since only this tells whether those bytes were written before the file was emptied, or after.
    if (this.#hasRotated()) return this.#resumeInOlder();
    if (size === 0 || size >= this.#position) return this.#take(bytes);
    // The user has emptied the file, and the server has written to it again.
    this.#position = 0;
    return this.read();
  }

  [Symbol.dispose](): void {
    for (const descriptor of [this.#older, this.#newer]) if (descriptor !== undefined) closeSync(descriptor);
  }

  #open(): void {
    this.#older = openLog(this.launch, "olderLog", this.records);
    this.#newer = openLog(this.launch, "log", this.records);
    this.#isInOlder = this.#older !== undefined;
  }

  #take(bytes: Buffer): Buffer {
    // A cut within a line could fall within an escape code.
    const piece = bytes.subarray(0, (bytes.length === CHUNK && bytes.lastIndexOf("\n") + 1) || bytes.length);
    this.#position += piece.length;
    if (piece.length > 0) this.#lastPiece = piece;
    return piece;
  }

  #hasRotated(): boolean {
    const path = this.records.pathOf(this.launch, "olderLog");
    const now = attempt(() => this.records.asOwner(() => statSync(path, { bigint: true, throwIfNoEntry: false })));
    return now !== undefined && (this.#older === undefined || now.ino !== fstatSync(this.#older, { bigint: true }).ino);
  }

  /** Both files are opened anew, since the keeper of release 958fac0 renames its log. */
  #resumeInOlder(): Buffer {
    this[Symbol.dispose]();
    this.#open();
    const last = this.#lastPiece;
    if (this.#position > 0 && !readAt(this.#older, this.#position - last.length, last.length).equals(last)) {
      this.hasSkipped = true;
      this.#position = 0;
    }
    return this.#isInOlder ? this.read() : Buffer.alloc(0);
  }
}

/** The end of a log, however large it is. */
export function tailOf(launch: LaunchRef, records: LaunchRecords): string {
  const ends = (["olderLog", "log"] as const).map((file) => {
    const descriptor = openLog(launch, file, records);
    const end = readAt(descriptor, Math.max(0, sizeOf(descriptor) - CHUNK), CHUNK);
    if (descriptor !== undefined) closeSync(descriptor);
    return end;
  });
  return Buffer.concat(ends).subarray(-CHUNK).toString();
}

/** Here and below, a file that is missing counts as empty. */
function readAt(descriptor: number | undefined, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, sizeOf(descriptor) - position)));
  return buffer.subarray(0, descriptor === undefined ? 0 : readSync(descriptor, buffer, 0, buffer.length, position));
}

function sizeOf(descriptor: number | undefined): number {
  return descriptor === undefined ? 0 : fstatSync(descriptor).size;
}

function openLog(launch: LaunchRef, file: "log" | "olderLog", records: LaunchRecords): number | undefined {
  return attempt(() => records.asOwner(() => openSync(records.pathOf(launch, file), "r")));
}
