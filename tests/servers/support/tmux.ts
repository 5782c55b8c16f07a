import { expect } from "bun:test";
import { join } from "node:path";
import { tmux } from "../../support/programs";
import { until } from "../../support/sandbox";
import { GATE, SERVE, servingBox } from "./serving";

/** A shell's prompt in a tmux of its own, in the directory `shop`. */
export function terminal({ columns = 200 } = {}) {
  const box = servingBox();
  const shop = box.dir("shop").with({ env: { SERVE, GATE, PS1: "$ ", SHELL: "/bin/sh", LANG: "C.UTF-8" } });
  const control = (...args: (string | number)[]) => {
    const { stdout, stderr, code } = shop.exec([tmux.path, "-S", join(box.root, "tmux"), "-f", "/dev/null", ...args]);
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    return stdout;
  };
  control("new-session", "-d", "-x", columns, "-y", 50, "/bin/sh", "-i");
  const screen = () => control("capture-pane", "-p", "-J").replace(/ +$/gm, "");
  const shows = (text: string | RegExp) => until(() => screen().match(text), screen);
  return {
    box,
    shop,
    control,
    shows,
    screen,
    /** With the codes of its colours. */
    colouredScreen: () => control("capture-pane", "-p", "-J", "-e"),
    press: (key: string) => control("send-keys", key),
    /** Runs the line on a cleared screen. */
    enter(line: string) {
      shop.write("line", `printf '\\033[H\\033[2J'; ${line}; echo "exit $?"`);
      control("send-keys", ". ./line", "Enter");
    },
    /** The lines that are left once it has ended, with its exit code last. */
    async outcome() {
      await shows(/exit \d+\n/);
      const lines = screen().trimEnd().split("\n").slice(0, -1);
      control("send-keys", "printf '\\033[H\\033[2J'", "Enter");
      await until(() => !screen().includes("exit "), screen);
      return lines;
    },
    others: () => box.commands().filter((command) => !/tmux|^\/bin\/sh -i$/.test(command)),
    [Symbol.dispose]: () => box[Symbol.dispose](),
  };
}
