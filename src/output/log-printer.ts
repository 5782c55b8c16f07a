import type { Workspace } from "../allocation/workspace";
import { escapeUnprintable } from "../common/escape";
import { firstNameOf, type ServiceLaunch } from "../launches/launch";
import { LogReader } from "../launches/log";
import type { LaunchRecords } from "../launches/records";
import { warn } from "../system/diagnostics";
import { STDOUT, writeStdoutPatiently } from "../system/streams";
import { isColourTerminal, isTerminal, paintFor, type Style } from "../system/terminal";
import { forTerminal, isAboutOurSignal, withoutColours } from "./log-text";

/** Red is left for errors. */
const NAME_COLOURS: Style[] = [
  "cyan",
  "yellow",
  "green",
  "magenta",
  "blue",
  "cyanBright",
  "yellowBright",
  "greenBright",
  "magentaBright",
  "blueBright",
];

/** A line that never ends is not held back for ever. */
const LONGEST_LINE = 64 * 1024;

interface Source {
  launch: ServiceLaunch;
  name: string;
  reader: LogReader;
  decoder: TextDecoder;
  /** The start of a line whose end has not been written yet. */
  pending: string;
  /** Its stop began before we came, so we cannot tell which lines were written since. */
  wasStopped: boolean;
}

/**
 * Prints logs to stdout as it reads them, since one may be larger than memory. A pipe gets the very bytes, less any
 * colours that we asked the server for.
 */
export class LogPrinter {
  /** False once no one reads our stdout any more. */
  isRead = true;
  readonly #sources = new Map<string, Source>();
  readonly #isTerminal = isTerminal(STDOUT);
  readonly #hasColours = isColourTerminal(STDOUT);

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
    const name = firstNameOf(launch, this.workspace);
    if (this.records.reread(launch).service.report?.hasLostOutput) warnOfLoss(name);
    if (this.names && !this.names.includes(name)) this.names.push(name);
    const wasStopped = this.records.wasAskedToStop(launch);
    this.#sources.set(launch.id, { launch, name, reader, decoder: new TextDecoder(), pending: "", wasStopped });
    return true;
  }

  /** Prints what has been written by now. Of the logs that `isOver` it also prints a line with no end, and drops them. */
  async print(isOver: (launch: ServiceLaunch) => boolean): Promise<void> {
    for (const source of this.#sources.values()) {
      const { launch, reader } = source;
      for (let left = reader.backlog; left > 0 && this.isRead; ) {
        const bytes = reader.read();
        if (reader.hasSkipped) warnOfLoss(source.name);
        reader.hasSkipped = false;
        left = bytes.length === 0 ? 0 : left - bytes.length;
        await this.#write(source, bytes);
      }
      if (!isOver(launch)) continue;
      if (source.pending) await this.#write(source, Buffer.from("\n"));
      reader[Symbol.dispose]();
      this.#sources.delete(launch.id);
    }
  }

  async #write(source: Source, bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    const output = this.#isTerminal ? this.#forTerminal(source, bytes) : this.#forPipe(source, bytes);
    this.isRead &&= await writeStdoutPatiently(output);
  }

  #forTerminal(source: Source, bytes: Buffer): string {
    const text = source.decoder.decode(bytes, { stream: true });
    // A removed record, as after a restart, takes the mark of the stop with it.
    const { launch, wasStopped } = source;
    const isStopping = !wasStopped && (this.records.wasAskedToStop(launch) || !this.records.exists(launch));
    if (!this.names && !isStopping) return forTerminal(text, this.#hasColours);
    const label = this.#labelOf(source);
    return wholeLines(source, text)
      .filter((line) => !isStopping || !isAboutOurSignal(line))
      .map((line) => `${label}${forTerminal(line, this.#hasColours)}\n`)
      .join("");
  }

  /** Latin-1 has one character for each byte, so bytes that are not UTF-8 come out as they went in. */
  #forPipe(source: Source, bytes: Buffer): Buffer {
    const { forcesColour } = source.launch.service;
    if (!this.names && !forcesColour) return bytes;
    const label = Buffer.from(this.#labelOf(source)).toString("latin1");
    const text = wholeLines(source, bytes.toString("latin1"))
      .map((line) => `${label}${line}\n`)
      .join("");
    return Buffer.from(forcesColour ? withoutColours(text) : text, "latin1");
  }

  #labelOf({ name }: Source): string {
    if (!this.names) return "";
    const label = `${escapeUnprintable(name).padEnd(Math.max(...this.names.map(({ length }) => length)))} |`;
    const colour = NAME_COLOURS[this.names.indexOf(name) % NAME_COLOURS.length] as Style;
    return `${this.#hasColours ? paintFor(STDOUT)(colour, label) : label} `;
  }
}

/** The lines that this text completes, without their ends. The rest waits for the next text. */
function wholeLines(source: Source, text: string): string[] {
  const lines = (source.pending + text).split("\n");
  source.pending = lines.length === 1 && (lines[0] as string).length > LONGEST_LINE ? "" : (lines.pop() as string);
  return lines;
}

function warnOfLoss(name: string): void {
  warn(`older output of '${name}' is gone: a log keeps its newest 16 to 32 MiB, and drops what a full disk refuses`);
}
