import { posix } from "node:path";

export const STORE_FIELDS = ["last_issued_port", "allocations"] as const;

/** In the order in which they are written. */
export const ENTRY_FIELDS = [
  "directory",
  "assigned_at",
  "last_used_at",
  "locked",
  "process_name",
  "container_id",
  "name",
  "locked_at",
  "status",
  "external_pid",
  "external_user",
  "external_process_name",
] as const;

export type EntryField = (typeof ENTRY_FIELDS)[number];

const UNTIDY_PATH = /\/\.{0,2}(?:\/|$)/;

/** `/code/shop/`, as a person may type it into the store, is `/code/shop`. */
export function tidyDirectory(directory: string): string {
  return directory[0] === "/" && UNTIDY_PATH.test(directory) ? posix.resolve(directory) : directory;
}
