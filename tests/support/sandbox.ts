import { expect } from "bun:test";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { claimRange } from "./ports";

export const BINARY = join(import.meta.dir, "../../dist/port-selector");
export const SERVER = join(import.meta.dir, "../fixtures/server.ts");

/** Only ends a broken test: nothing is judged by how long it takes. */
const PATIENCE_MS = 60_000;

/** What the binary says only because time has passed, as it may in any test on a busy machine. */
const TIMED_WARNINGS = /^warning: waiting for another port-selector.*\n/gm;

export function sample(name: string): string {
  return fs.readFileSync(join(import.meta.dir, "../samples", name), "utf8");
}

export function hoursAgo(hours: number): string {
  return new Date(Date.now() - hours * 3_600_000).toISOString();
}

/**
 * A temporary home with a port range of its own. Its PATH holds only what a test provides, so the
 * machine's container engine is never asked. Declare it with `using`, and it cleans up after itself.
 */
export class Sandbox {
  root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "port-selector-test-")));
  home = join(this.root, "home");
  bin = join(this.root, "bin");
  folder = join(this.home, ".config", "port-selector");
  storePath = join(this.folder, "allocations.yaml");
  configPath = join(this.folder, "config.yaml");
  logPath = join(this.folder, "port-selector.log");
  env: Record<string, string> = { HOME: this.home, PATH: this.bin, TZ: "UTC" };
  ports: number[];
  private cleanups: (() => void)[] = [];

  constructor({ size = 10, config = "" } = {}) {
    const { ports, release } = claimRange(size);
    this.ports = ports;
    this.defer(release);
    fs.chmodSync(this.root, 0o755);
    fs.mkdirSync(this.bin);
    fs.mkdirSync(this.folder, { recursive: true });
    fs.symlinkSync(BINARY, join(this.bin, "port-selector"));
    fs.symlinkSync(process.execPath, join(this.bin, "devserver"));
    this.configure(config);
  }

  get range(): string {
    return `${this.ports[0]}-${this.ports.at(-1)}`;
  }

  configure(extra: string) {
    fs.writeFileSync(this.configPath, `portStart: ${this.ports[0]}\nportEnd: ${this.ports.at(-1)}\n${extra}\n`);
  }

  /** A directory below the home folder, created if need be. */
  dir(path: string): Directory {
    fs.mkdirSync(join(this.home, path), { recursive: true });
    return new Directory(this, join(this.home, path));
  }

  /** Puts tools of the machine on the sandbox's PATH. */
  provide(...tools: string[]) {
    for (const tool of tools) fs.symlinkSync(Bun.which(tool), join(this.bin, tool));
  }

  script(name: string, body: string) {
    fs.writeFileSync(join(this.bin, name), `#!/bin/sh\nPATH=/usr/bin:/bin\n${body}\n`, { mode: 0o755 });
  }

  /** Writes the store as JSON, which is YAML too. */
  seed(allocations: Record<number, object>, rest = {}) {
    const entries = Object.entries(allocations).map(([port, entry]) => [
      port,
      { name: "main", assigned_at: hoursAgo(0), ...entry },
    ]);
    fs.writeFileSync(this.storePath, JSON.stringify({ ...rest, allocations: Object.fromEntries(entries) }));
  }

  storeText(): string | undefined {
    return fs.existsSync(this.storePath) ? fs.readFileSync(this.storePath, "utf8") : undefined;
  }

  /** The store as an independent YAML reader sees it. */
  store() {
    return parse(this.storeText() || "allocations: {}");
  }

  entries() {
    return this.store().allocations;
  }

  recordedPorts(): number[] {
    return Object.keys(this.entries()).map(Number);
  }

  /** The log's lines, without their times. */
  log(): string[] {
    const lines = fs.readFileSync(this.logPath, "utf8").trimEnd().split("\n");
    return lines.map((line) => line.replace(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ /, ""));
  }

  /** Holds a port in the test's own process, whose directory is foreign to every sandbox. */
  hold(port: number, hostname = "127.0.0.1") {
    const listener = Bun.listen({ hostname, port, socket: { data() {} } });
    this.defer(() => listener.stop(true));
    return listener;
  }

  /** What comes before each command that is run in a directory. */
  entrance(_directory: string): string[] {
    return [];
  }

  defer(cleanup: () => void) {
    this.cleanups.push(cleanup);
  }

  [Symbol.dispose]() {
    for (const cleanup of this.cleanups.reverse()) cleanup();
    Bun.spawnSync(["chmod", "-R", "u+rwx", this.root]);
    fs.rmSync(this.root, { recursive: true, force: true });
  }
}

interface Manner {
  env?: Record<string, string | undefined>;
  /** A command that runs ours, such as `strace`. */
  wrapper?: string[];
  binary?: string;
}

/** A place from which to run the binary. */
export class Directory {
  constructor(
    public box: Sandbox,
    public path: string,
    private manner: Manner = {},
  ) {}

  with(manner: Manner): Directory {
    return new Directory(this.box, this.path, {
      ...this.manner,
      ...manner,
      env: { ...this.manner.env, ...manner.env },
    });
  }

  run(...args: (string | number)[]) {
    return this.exec([this.manner.binary ?? BINARY, ...args]);
  }

  /** Runs any program with the sandbox's environment. */
  exec(command: (string | number)[], stdin?: string) {
    const options = {
      ...this.options(),
      stdin: stdin === undefined ? "ignore" : Buffer.from(stdin),
      timeout: PATIENCE_MS,
    };
    const { stdout, stderr, exitCode, signalCode } = Bun.spawnSync(this.wrap(command), options);
    return {
      stdout: stdout.toString(),
      stderr: stderr.toString().replace(TIMED_WARNINGS, ""),
      code: signalCode ?? exitCode,
    };
  }

  /** Expects silent success, and gives stdout. */
  ok(...args: (string | number)[]): string {
    const { stdout, stderr, code } = this.run(...args);
    expect({ code, stderr }, `port-selector ${args.join(" ")}`).toEqual({ code: 0, stderr: "" });
    return stdout;
  }

  port(...args: (string | number)[]): number {
    const stdout = this.ok(...args);
    expect(stdout).toMatch(/^\d+\n$/);
    return Number(stdout);
  }

  json(...args: (string | number)[]) {
    return JSON.parse(this.run(...args, "--json").stdout).allocations;
  }

  /** Expects a failure that prints nothing and changes nothing, and gives stderr. */
  fails(...args: (string | number)[]): string {
    const before = this.box.storeText();
    const { stdout, stderr, code } = this.run(...args);
    const outcome = { code, stdout, store: this.box.storeText() };
    expect(outcome, `port-selector ${args.join(" ")}\n${stderr}`).toEqual({
      code: 1,
      stdout: "",
      store: before,
    });
    expect(stderr).toMatch(/^(warning: .*\n)*error: .*\n(hint: .*\n( {4}.*\n)*)*$/);
    return stderr;
  }

  /** Starts the binary without waiting for it. */
  start(...args: (string | number)[]) {
    return this.spawn([this.manner.binary ?? BINARY, ...args]);
  }

  /** `output` grows as the program prints. Only there can timed warnings be seen. */
  spawn(command: (string | number)[]) {
    const child = Bun.spawn(this.wrap(command), { ...this.options(), stdin: "ignore", stderr: "pipe" });
    this.box.defer(() => child.kill("SIGKILL"));
    const output = { stdout: "", stderr: "" };
    const collect = async (stream: "stdout" | "stderr") => {
      for await (const text of child[stream].pipeThrough(new TextDecoderStream())) output[stream] += text;
    };
    const finished = Promise.all([child.exited, collect("stdout"), collect("stderr")]).then(() => ({
      stdout: output.stdout,
      stderr: output.stderr.replace(TIMED_WARNINGS, ""),
      code: child.signalCode ?? child.exitCode,
    }));
    const stop = async () => {
      child.kill("SIGKILL");
      await child.exited;
    };
    return { child, pid: child.pid, output, finished, stop };
  }

  /** Starts a real server that works in this directory. */
  async serve(port: number, { host = "127.0.0.1", stubborn = false, program = "devserver" } = {}) {
    const server = this.spawn([join(this.box.bin, program), SERVER, port, host, stubborn ? "stubborn" : ""]);
    await until(
      () => server.output.stdout.includes("ready"),
      () => server.output.stderr,
    );
    return server;
  }

  write(name: string, content: string | Buffer, mode?: number): string {
    const path = join(this.path, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, content, { mode });
    return path;
  }

  read(name: string): string {
    return fs.readFileSync(join(this.path, name), "utf8");
  }

  remove() {
    fs.rmSync(this.path, { recursive: true });
  }

  private wrap(command: (string | number)[]): string[] {
    const [program, ...args] = [...(this.manner.wrapper ?? []), ...command].map(String);
    return [
      ...this.box.entrance(this.path),
      program.includes("/") ? program : (Bun.which(program) ?? program),
      ...args,
    ];
  }

  private options() {
    return { cwd: this.path, env: { ...this.box.env, PWD: this.path, ...this.manner.env } };
  }
}

/** Waits for a condition. */
export async function until(condition: () => unknown, explain = () => String(condition)) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting: ${explain()}`);
    await Bun.sleep(10);
  }
}
