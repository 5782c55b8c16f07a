import { dlopen, type FFIFunction, type Library } from "bun:ffi";
import { once } from "../../common/once";

/** The most characters in a path. */
export const LONGEST_PATH = 32_768;

/** Binds functions at their first use, so that a command pays only for those it calls. */
export function library<const Functions extends Record<string, FFIFunction>>(
  file: string,
  functions: Functions,
): () => Library<Functions>["symbols"] {
  return once(() => dlopen(file, functions).symbols);
}

/** By its whole path, because Windows would look beside our executable first, which may be in Downloads. */
export function systemFile(name: string): string {
  return `${process.env.SystemRoot ?? "C:\\Windows"}\\System32\\${name}`;
}

export function wideString(text: string): Buffer {
  return Buffer.from(`${text}\0`, "utf16le");
}
