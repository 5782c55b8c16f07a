import { EMPTY_STORE, type Store } from "../allocation/model";
import { attempt } from "../common/attempt";
import { Failure, Flaw, isForbidden, isOutOfSpace, reasonOf, toCopy } from "../common/failure";
import { holdsText } from "../system/chunks";
import { debug } from "../system/diagnostics";
import { tilde } from "../system/home";
import { FileTooLarge, MIB, readText } from "../system/read-file";
import { decodeFast } from "./decode-fast";

const LARGEST_STORE = 64 * MIB;

export class DamagedStore extends Failure {
  constructor(message: string) {
    super(message, [
      "fix the file; or, to move it aside and start again with no ports, run:",
      toCopy("port-selector --forget-all"),
    ]);
  }
}

/** The store is out of our reach, as in a sandbox. */
export class ForbiddenStore extends Failure {
  constructor(message: string) {
    super(message, "set PORT_SELECTOR_HOME to a folder that you can write to");
  }
}

export class FullDisk extends Failure {
  constructor(message: string) {
    super(message, "free some space, or set PORT_SELECTOR_HOME to a folder on another disk");
  }
}

/** A command may look at the store before it takes the lock, and decoding costs far more than reading. */
let lastRead: { text: string; store: Store } | undefined;

/** Needs no lock, because the file is replaced whole. Only a removal on a full disk writes it in place. */
export function readStore(path: string): Store {
  try {
    const last = lastRead;
    if (last?.text && attempt(() => holdsText(path, last.text))) return last.store;
    const text = readText(path, LARGEST_STORE) ?? "";
    // The byte comparison above fails for a file in another encoding, whose text may still be unchanged.
    if (text === last?.text) return last.store;
    const store = text ? decode(text) : EMPTY_STORE;
    lastRead = { text, store };
    debug("store", `read ${store.entries.size} entries from ${path}`);
    return store;
  } catch (error) {
    if (error instanceof Flaw) throw new DamagedStore(`${tilde(path)}: ${error.message}`);
    if (error instanceof FileTooLarge) throw new DamagedStore(error.message);
    throw storeFailure("read", path, error);
  }
}

function decode(text: string): Store {
  const store = decodeFast(text);
  if (store) return store;
  debug("store", "the layout is unusual, so the full YAML reader takes over");
  return (require("./decode") as typeof import("./decode")).decodeStore(text);
}

export function storeFailure(verb: "read" | "write", path: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const message = `cannot ${verb} ${tilde(path)}: ${reasonOf(error)}`;
  if (isForbidden(error)) return new ForbiddenStore(message);
  if (isOutOfSpace(error)) return new FullDisk(message);
  return new Failure(message, "nothing was changed; fix that, or set PORT_SELECTOR_HOME to another folder");
}
