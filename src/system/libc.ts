import { dlopen, type FFIFunction, type Library, type Pointer, read } from "bun:ffi";
import { once } from "../common/once";

const IS_MAC = process.platform === "darwin";

/** musl answers to glibc's name. */
const LIBC = IS_MAC ? "/usr/lib/libSystem.B.dylib" : "libc.so.6";

/** Binds libc functions at their first use, so that a command pays only for those it calls. */
export function libc<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
): () => Library<Functions>["symbols"] {
  return once(() => dlopen(LIBC, functions).symbols);
}

const errnoAddress = once(() => {
  const name = IS_MAC ? "__error" : "__errno_location";
  return libc({ [name]: { returns: "ptr" } })()[name]?.() as Pointer;
});

/** Makes a libc call that returns -1 on failure, and gives its errno, or 0 on success. */
export function errnoOf(call: () => number): number {
  // Looked up first, because the lookup can itself set errno.
  const address = errnoAddress();
  return call() === -1 ? read.i32(address) : 0;
}

const messages = libc({ strerror: { args: ["i32"], returns: "cstring" } });

export function describeErrno(errno: number): string {
  return String(messages().strerror(errno)).toLowerCase();
}

export function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}
