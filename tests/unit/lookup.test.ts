import { expect, test } from "bun:test";
import { belongsTo } from "../../src/allocation/lookup";

test("only Windows paths ignore case", () => {
  expect(belongsTo({ directory: "c:\\code\\shop" }, { directory: "C:\\Code\\Shop" })).toBe(true);
  expect(belongsTo({ directory: "/code/shop" }, { directory: "/code/Shop" })).toBe(false);
});
