import { escapeUnprintable } from "../common/escape";
import { STDERR, writeStderr } from "../system/streams";
import { isTerminal } from "../system/terminal";

const ERASE_LINE = "\r\x1b[K";

/** A line that wrapped could not be erased whole. */
const WRAPPING = { off: "\x1b[?7l", on: "\x1b[?7h" };

/** One line on a terminal that is rewritten in place. Anywhere else it shows nothing. */
export class ProgressLine {
  readonly #visible = isTerminal(STDERR) && process.env.TERM !== "dumb";
  #shown = "";

  show(text: string): void {
    const line = text && WRAPPING.off + escapeUnprintable(text) + WRAPPING.on;
    if (this.#visible && text !== this.#shown) writeStderr(ERASE_LINE + line);
    this.#shown = text;
  }

  clear(): void {
    this.show("");
  }
}
