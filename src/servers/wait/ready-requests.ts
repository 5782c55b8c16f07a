import { join } from "node:path";
import { attempt } from "../../common/attempt";
import type { Holder } from "../../ownership/verdict";
import { MIB, readText } from "../../system/read-file";
import { type Dialogue, dial } from "./dial";

/** Whether a port is up, and if not, what it did. */
export interface Readiness {
  up: boolean;
  detail: string;
  status?: number;
}

/** An engine's proxy accepts a connection, and drops it as soon as the container refuses. */
const HELD_OPEN_MS = 250;

/**
 * If anyone connects before a container has its network, the kernel's request for its address (ARP) is lost. Every
 * connection then hangs until that is repeated, which is at most this long after the container's start.
 */
const UNREACHABLE_MS = 1000;

const BAD_REQUEST = 400;

/** A status, or else what the server speaks in place of HTTP/1. */
type Answer = number | "HTTP/2" | "something else";

/** Kestrel and Node.js say in HTTP/1, with a status below 500, that they do not speak it. */
const HTTP1_REFUSAL = /sent to an HTTP\/2 only endpoint|ALPN Protocol, expected `h2`/;

/** Enough of a line to tell a status line, a frame's head, and the empty line that ends the headers. */
const LINE_START = 16;

/** Up once `GET path` gives a status below 500. A missing page says that the server is up only if it is `/`. */
export async function answersWell(holder: Holder, path: string, signal: AbortSignal): Promise<Readiness> {
  const status = await get(holder, path, signal);
  if (status === "HTTP/2") return { up: false, detail: "it speaks only HTTP/2; leave out --ready and ready:" };
  if (typeof status !== "number") return { up: false, detail: `GET ${path} got no HTTP answer` };
  const up = status < 500 && (status !== 404 || path === "/");
  return { up, detail: `GET ${path} last gave status ${status}`, status };
}

/** Up once `GET path` gives any status. */
export async function answersAtAll(holder: Holder, path: string, signal: AbortSignal): Promise<Readiness> {
  return { up: isHttp(await get(holder, path, signal)), detail: "it has not answered yet" };
}

async function get(holder: Holder, path: string, signal: AbortSignal): Promise<Answer | undefined> {
  const request = requestFor(path, holder.listener.port);
  const ask = (tls: boolean): Promise<Answer | undefined> =>
    exchange<Answer>(holder, { tls, request, signal, read: answerReader(), ifHttp1IsRefused: "HTTP/2" });
  const plain = await ask(false);
  // nginx and Go answer plain text on a TLS port with a 400.
  if (isHttp(plain) && plain !== BAD_REQUEST) return plain;
  const overTls = await ask(true);
  return isHttp(overTls) ? overTls : plain;
}

/** Up once a connection is no longer dropped at once. */
export async function holdsConnections(holder: Holder, signal: AbortSignal): Promise<Readiness> {
  // The clock of an engine's virtual machine may be ahead of ours.
  const age = Math.max(0, Date.now() - (holder.listener.container?.startedAt ?? 0));
  const milliseconds = HELD_OPEN_MS + Math.max(0, UNREACHABLE_MS - age);
  const up = await exchange(holder, { signal, read: () => true, silence: { milliseconds, reply: true } });
  return { up: up ?? false, detail: "its container drops each connection" };
}

function isHttp(answer: Answer | undefined): boolean {
  return answer !== undefined && answer !== "something else";
}

function requestFor(path: string, port: number): string {
  return [
    // Wherever the path came from, a space or a line break in it must not end this line.
    `GET ${path.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent)} HTTP/1.1`,
    `Host: localhost:${port}`,
    "User-Agent: port-selector",
    // The server of a single-page app gives its page only to those who ask for HTML.
    "Accept: text/html, */*",
    "Connection: close",
    "\r\n",
  ].join("\r\n");
}

/** Reads an answer piece by piece, past interim ones such as Early Hints, and looks at each byte once. */
export function answerReader(): (piece: string) => Answer | undefined {
  let line = "";
  let isInterim = false;
  return (piece) => {
    for (const [index, part] of piece.split("\n").entries()) {
      if (index > 0) {
        if (!isInterim) return "something else";
        isInterim = line !== "" && line !== "\r";
        line = "";
      }
      line = (line + part).slice(0, LINE_START);
      if (isInterim) continue;

      const status = Number(/^HTTP\/[\d.]+ ([1-9]\d\d)/.exec(line)?.[1]);
      if (status >= 200) return status >= BAD_REQUEST && HTTP1_REFUSAL.test(piece) ? "HTTP/2" : status;
      if (isHttp2Frame(line)) return "HTTP/2";
      isInterim = status >= 100;
      const mayBeHttp = line.startsWith("\0") || "HTTP/".startsWith(line.slice(0, 5));
      if (!isInterim && (!mayBeHttp || line.length === LINE_START)) return "something else";
    }
    return undefined;
  };
}

/** A server of HTTP/2 begins with a short SETTINGS or GOAWAY frame on stream 0. */
function isHttp2Frame(start: string): boolean {
  return start.startsWith("\0\0") && ["\x04", "\x07"].includes(start.charAt(3)) && start.startsWith("\0\0\0\0", 5);
}

/** Talks to the first of the listener's own addresses that takes a connection. */
async function exchange<T>({ listener, own }: Holder, dialogue: Dialogue<T>): Promise<T | undefined> {
  const addresses = [listener, ...own].flatMap(({ socket: { address = "::" } = {} }) => {
    if (address === "0.0.0.0") return "127.0.0.1";
    return address === "::" ? ["::1", "127.0.0.1"] : address;
  });
  for (const address of new Set(addresses)) {
    const outcome = await dial(address, listener.port, dialogue);
    if (outcome !== "refused") return outcome.reply;
  }
  return undefined;
}

/** Postgres listens while it still turns every client away. Like `pg_ctl`, we ask the file in its data folder. */
export async function postgresAccepts({ listener }: Holder): Promise<Readiness> {
  const text = attempt(() => readText(join(listener.directory?.path ?? "", "postmaster.pid"), MIB));
  const isStarting = text !== undefined && !/^(?:ready|standby) *$/m.test(text);
  return { up: !isStarting, detail: "Postgres is starting up" };
}
