import { statusOf } from "../servers/support/keepers";
import { Enclosure } from "../support/processes";
import { type Directory, until } from "../support/sandbox";
import { startServing } from "../support/servers";
import { USER } from "../support/system";

/** What stands for this run's home, user and first port in the samples. */
export const SAMPLE = { home: "/home/dev", user: "dev", firstPort: 3000, firstPid: 501, day: "2026-01-03" };

const TIME = /\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?Z)?/g;
const NUMBER = /(?<![\w.])\d+\b/g;
/** A PID may equal any other number, so it is known by where it stands: after its label, or in a table. */
const PID = /(?<=pid(?:=|":|:? ))\d+|(?<= {2})\d+(?= +devserver )|(?<= {2}devserver )\d+(?= +\d+s$)/gm;
const AGE = /(?<= {2})\d+s$/gm;
const LAUNCH_ID = /(?<=\/launches\/)[\w-]+/g;

export type Scenario = (session: Session) => unknown;

export const alsoAsJson = (...lines: string[]) => lines.flatMap((line) => [line, `${line} --json`.trim()]);

export async function inSession<Result>(binary: string, act: (session: Session) => Promise<Result>): Promise<Result> {
  using box = new Enclosure({ size: 12 });
  return await act(new Session(box, binary));
}

export function transcriptOf(binary: string, scenario: Scenario): Promise<string> {
  return inSession(binary, async (session) => {
    await scenario(session);
    return session.transcript;
  });
}

/** Runs a binary in a sandbox, and notes what a script would see, in words that are the same on every run. */
export class Session {
  transcript = "";
  private pids: string[] = [];

  constructor(
    public box: Enclosure,
    private binary: string,
  ) {}

  note(text: string) {
    this.transcript += `# ${text}\n\n`;
  }

  /** Runs each line, which is split at spaces outside single quotes, and names ports as the samples do. */
  run(directory: Directory, ...lines: string[]) {
    for (const line of lines) this.record(directory, line, (stdout) => this.stable(stdout));
  }

  /** For output that is meant to grow, such as the help. Gives what each line printed. */
  runForCode(directory: Directory, ...lines: string[]): string[] {
    return lines.map((line) => this.record(directory, line, (stdout) => (stdout ? "...\n" : "")));
  }

  show(title: string, text: string) {
    this.transcript += `# ${title}\n${this.stable(text)}\n`;
  }

  /** Starts a real server. */
  async serve(directory: Directory, samplePort: number, { stubborn = false } = {}) {
    const server = await directory.serve(this.port(samplePort), { stubborn });
    const pid = this.box.pidOf(server);
    this.note(`${this.place(directory)}: a server listens on ${samplePort}, ${this.portable(`pid ${pid}`)}`);
    return {
      stop: async () => {
        this.box.signal(pid, "SIGKILL");
        await server.finished;
      },
    };
  }

  /** Leaves the line running, once those ports answer. */
  async background(directory: Directory, line: string, ...samplePorts: number[]) {
    const ports = samplePorts.map((port) => this.port(port));
    await startServing(directory, ports, this.binary, ...this.argumentsOf(line));
    this.transcript += `${this.prompt(directory, line)} &\n\n`;
  }

  /** Starts a line that prints logs. `finish` notes them name by name, since their order between names is chance. */
  follow(directory: Directory, line: string) {
    const follower = directory.with({ binary: this.binary }).start(...this.argumentsOf(line));
    const { box } = this;
    return {
      get pid() {
        return box.pidOf(follower);
      },
      printed: (text: string) => until(() => follower.output.stdout.includes(text)),
      finish: async () => {
        await until(() => follower.child.exitCode !== null || follower.child.signalCode);
        const { stdout, code } = await follower.finished;
        const byName = Map.groupBy(stdout.split(/(?<=\n)/), (each) => each.split(" ")[0]);
        const lines = [...byName.keys()].sort().flatMap((name) => byName.get(name));
        this.transcript += `${this.prompt(directory, line)}\n${this.stable(lines.join(""))}[${code}]\n\n`;
      },
    };
  }

  /** Asks without a trace in the transcript. */
  phaseOf(directory: Directory, name: string): string | undefined {
    return statusOf(directory.with({ binary: this.binary }), name)?.phase;
  }

  port(samplePort: number): number {
    return this.box.ports[samplePort - SAMPLE.firstPort];
  }

  /** A sample's text, moved into this sandbox. */
  local(text: string): string {
    return text
      .replace(NUMBER, (number) => String(this.port(Number(number)) ?? number))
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
    return this.portable(timeless)
      .replace(AGE, "0s")
      .replace(LAUNCH_ID, "ID")
      .replace(/(?<=\S) {2,}/g, "  ");
  }

  private portable(text: string): string {
    const samplePid = (pid: string) => {
      if (!this.pids.includes(pid)) this.pids.push(pid);
      return String(SAMPLE.firstPid + this.pids.indexOf(pid));
    };
    const samplePort = (number: string) => {
      const index = this.box.ports.indexOf(Number(number));
      return index < 0 ? number : String(SAMPLE.firstPort + index);
    };
    return text
      .replaceAll(this.box.home, SAMPLE.home)
      .replace(PID, samplePid)
      .replace(NUMBER, samplePort)
      .replace(new RegExp(`(?<![\\w/-])${RegExp.escape(USER)}(?![\\w/-])`, "g"), SAMPLE.user);
  }

  private place(directory: Directory): string {
    return directory.path.replace(this.box.home, "~");
  }

  private prompt(directory: Directory, line: string): string {
    return `${this.place(directory)}$ port-selector ${line}`.trimEnd();
  }

  private argumentsOf(line: string): string[] {
    return (line.match(/'[^']*'|\S+/g) ?? []).map((word) => this.local(word.replace(/^'(.*)'$/, "$1")));
  }

  private record(directory: Directory, line: string, shown: (stdout: string) => string) {
    const { stdout, code } = directory.with({ binary: this.binary }).run(...this.argumentsOf(line));
    this.transcript += `${this.prompt(directory, line)}\n${shown(stdout)}[${code}]\n\n`;
    return stdout;
  }
}
