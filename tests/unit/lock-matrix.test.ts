import { expect, test } from "bun:test";
import { decideLock } from "../../src/allocation/lock";

const BUSY = ["mine", "foreign", "unknown"];

// Whose entry, who listens, and the decision without and with --force.
test.each([
  ["none", "nobody", "allocate", "allocate"],
  ...["nobody", ...BUSY].map((occupant) => ["ours", occupant, "lock", "lock"]),
  ["theirs", "nobody", "reassign", "reassign"],
  ["theirs, locked", "nobody", "refuse: locked", "reassign"],
  ...BUSY.map((occupant) => ["theirs", occupant, "refuse: in use", "refuse: in use"]),
  ...BUSY.map((occupant) => ["theirs, locked", occupant, "refuse: in use", "refuse: in use"]),
  ["none", "mine", "allocate", "allocate"],
  ["none", "foreign", "record as external", "record as external"],
  ["none", "unknown", "refuse: unknown process", "allocate"],
])("entry %s, listener %s: %s, or with --force %s", (claim, occupant, plain, forced) => {
  expect([decideLock(claim, occupant, false), decideLock(claim, occupant, true)]).toEqual([plain, forced]);
});
