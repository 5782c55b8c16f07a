import type { Directory, Sandbox } from "../support/sandbox";
import { USER } from "../support/system";

/** What stands for this run's home, user and first port in the samples. */
const SAMPLE = { home: "/home/dev", user: "dev", firstPort: 3000, firstPid: 501, day: "2026-01-03" };

const TIME = /\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?Z)?/g;
/** Neither a year nor a fraction of a second, which a PID may equal. */
const NUMBER = /(?<![\w.])\d+\b(?!-\d\d-)/g;

/** Runs a binary in a sandbox, and notes what a script would see, in words that are the same on every run. */
export class Session {
  transcript = "";
  private pids: number[] = [];

  constructor(
    public box: Sandbox,
    private binary: string,
  ) {}

  note(text: string) {
    this.transcript += `# ${text}\n\n`;
  }

  /** Runs each line, which is split at spaces and names ports as the samples do. */
  run(directory: Directory, ...lines: string[]) {
    for (const line of lines) this.record(directory, line, (stdout) => this.stable(stdout));
  }

  /** For output that is meant to grow, such as the help. */
  runForCode(directory: Directory, ...lines: string[]) {
    for (const line of lines) this.record(directory, line, (stdout) => (stdout ? "...\n" : ""));
  }

  show(title: string, text: string) {
    this.transcript += `# ${title}\n${this.stable(text)}\n`;
  }

  /** Starts a real server whose PID cannot be taken for one of the ports. */
  async serve(directory: Directory, samplePort: number, { stubborn = false } = {}) {
    const server = await directory.serve(Number(this.local(String(samplePort))), { stubborn });
    if (this.box.ports.includes(server.pid)) {
      await server.stop();
      return this.serve(directory, samplePort, { stubborn });
    }
    this.pids.push(server.pid);
    this.note(`${this.place(directory)}: a server listens on ${samplePort}, pid ${this.portable(String(server.pid))}`);
    return server;
  }

  /** A sample's text, moved into this sandbox. */
  local(text: string): string {
    return text
      .replace(NUMBER, (number) => String(this.box.ports[Number(number) - SAMPLE.firstPort] ?? number))
      .replaceAll(SAMPLE.home, this.box.home);
  }

  /** A file of this sandbox as a sample. Its times keep their order and their form, and move to one day. */
  sampleOf(text: string): string {
    const times = [...new Set(text.match(TIME))].sort();
    const moved = (time: string) => {
      const clock = new Date(times.indexOf(time) * 61_000).toISOString().slice(10, 19);
      return `${SAMPLE.day}${clock}${time.slice(19).replace(/\d/g, "5")}`;
    };
    return this.portable(text.replace(TIME, moved));
  }

  /** Of a time that this run made only the form is left, and of a table's padding only that it is there. */
  stable(text: string): string {
    const timeless = text.replace(TIME, (time) => (time.startsWith(SAMPLE.day) ? time : time.replace(/\d/g, "0")));
    return this.portable(timeless).replace(/(?<=\S) {2,}/g, "  ");
  }

  private portable(text: string): string {
    const renumber = (number: string) => {
      const [port, pid] = [this.box.ports, this.pids].map((known) => known.indexOf(Number(number)));
      if (port >= 0) return String(SAMPLE.firstPort + port);
      return pid >= 0 ? String(SAMPLE.firstPid + pid) : number;
    };
    return text
      .replaceAll(this.box.home, SAMPLE.home)
      .replace(NUMBER, renumber)
      .replace(new RegExp(`(?<![\\w/-])${RegExp.escape(USER)}(?![\\w/-])`, "g"), SAMPLE.user);
  }

  private place(directory: Directory): string {
    return directory.path.replace(this.box.home, "~");
  }

  private record(directory: Directory, line: string, shown: (stdout: string) => string) {
    const args = line.split(" ").filter(Boolean);
    const { stdout, code } = directory.with({ binary: this.binary }).run(...args.map((arg) => this.local(arg)));
    this.transcript += `${this.place(directory)}$ ${["port-selector", ...args].join(" ")}\n${shown(stdout)}[${code}]\n\n`;
  }
}
