import { expect, test } from "bun:test";
import { portVariables, variableFor } from "../../src/variables/names";

test.each([
  ["api", "API_PORT"],
  ["my-app.v2", "MY_APP_V2_PORT"],
  ["007", "_007_PORT"],
  ["aß😀", "A___PORT"],
])("the name %j gives %s", (name, variable) => {
  expect(variableFor(name)).toBe(variable);
});

test.each([
  [{}, ["main", "api"], { PORT: "main", API_PORT: "api" }],
  [{ web: undefined }, ["web"], { PORT: "web", WEB_PORT: "web" }],
  [{ db: "PGPORT" }, ["db"], { PORT: "db", PGPORT: "db" }],
  [{ web: "PORT" }, ["web"], { PORT: "web" }],
  [{ main: "APP_PORT" }, ["main"], { PORT: "main", APP_PORT: "main" }],
])("the project %j and the names %j give %j", (ports, names, expected) => {
  const workspace = {
    project: { ports: new Map(Object.entries(ports).map(([name, variable]) => [name, { variable }])) },
    defaultName: Object.keys(ports)[0] ?? "main",
  };
  expect(Object.fromEntries(portVariables(names, workspace))).toEqual(expected);
});

test("only the default name may have PORT", () => {
  const project = {
    ports: new Map([
      ["web", {}],
      ["api", { variable: "PORT" }],
    ]),
  };
  expect(() => portVariables(["web", "api"], { project, defaultName: "web" })).toThrow("both give the variable PORT");
});
