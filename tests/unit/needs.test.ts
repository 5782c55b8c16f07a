import { expect, test } from "bun:test";
import { inOrderOfNeeds, stopTurns } from "../../src/servers/needs";

const STACK = { web: ["api", "queue"], api: ["migrate", "db"], queue: ["db"], migrate: ["db"], db: [], docs: [] };

test("each service comes once, after all that it needs", () => {
  expect(inOrderOfNeeds(["web", "api"], (name) => STACK[name])).toEqual(["db", "migrate", "api", "queue", "web"]);
});

test("each service stops after all that need it, and others at once", () => {
  const turns = stopTurns(Object.keys(STACK), (name) => STACK[name]);
  expect(Object.fromEntries(turns)).toEqual({ web: 0, docs: 0, api: 1, queue: 1, migrate: 2, db: 3 });
});

test("a circle is reported without the way that led to it, and still gives an order", () => {
  const needs = { web: ["a"], a: ["b"], b: ["a"] };
  const circles = [];
  const order = inOrderOfNeeds(
    ["web"],
    (name) => needs[name],
    (circle) => circles.push(circle),
  );
  expect([order, circles]).toEqual([["b", "a", "web"], [["a", "b", "a"]]]);
  expect([...stopTurns(["web"], (name) => needs[name]).values()]).toEqual([0, 1, 2]);
});

test("names that each need all later ones are each asked about only twice", () => {
  const names = Array.from({ length: 40 }, (_, index) => index);
  let asked = 0;
  const turns = stopTurns(names, (name) => (asked++ < 1000 ? names.slice(name + 1) : []));
  expect([asked, [...turns.values()]]).toEqual([80, names]);
});
