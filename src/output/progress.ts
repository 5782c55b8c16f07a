import { escapeUnprintable } from "../common/escape";
import { STDERR, writeStderr } from "../system/streams";
import { isTerminal } from "../system/terminal";

const ERASE_LINE = "\r\x1b[K";

/** One line on a terminal that is rewritten in place. Anywhere else it shows nothing. */
export class ProgressLine {
  readonly #visible = isTerminal(STDERR) && process.env.TERM !== "dumb";
  #shown = "";

  show(text: string): void {
    if (this.#visible && text !== this.#shown) writeStderr(ERASE_LINE + escapeUnprintable(text));
    this.#shown = text;
  }

  clear(): void {
    this.show("");
  }
}
