import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const SOURCE = join(import.meta.dir, "../../src");

/** A folder may import only those before it. docs/architecture.md lists them in this order. */
const LAYERS = `common shell system yaml allocation platform config directories launches store containers ownership
  ports variables stack guess init output siblings servers cli commands main.ts`.split(/\s+/);

const files = [...new Bun.Glob("**/*.ts").scanSync(SOURCE)].map((file) => file.replaceAll("\\", "/"));

/** Types and lazy imports count too. */
const imports = new Map(
  files.map((file) => {
    const text = readFileSync(join(SOURCE, file), "utf8");
    const paths = Array.from(text.matchAll(/(?:from |import\(|require\()"(\.[^"]*)"/g), ([, path]) =>
      join(dirname(file), path).replaceAll("\\", "/").replace(/\/$/, ""),
    );
    return [file, paths.map((path) => (files.includes(`${path}.ts`) ? `${path}.ts` : `${path}/index.ts`))];
  }),
);

const layerOf = (file: string) => LAYERS.indexOf(file.split("/")[0]);

test("every file is in a layer, and every import is understood", () => {
  expect(files.filter((file) => layerOf(file) === -1)).toEqual([]);
  expect([...imports.values()].flat().filter((file) => !imports.has(file))).toEqual([]);
  expect(imports.get("main.ts")).toContain("commands/index.ts");
});

// Biome has no rule for this.
test("a module's types and values come in one import", () => {
  const repeated = files.flatMap((file) => {
    const paths = readFileSync(join(SOURCE, file), "utf8").match(/(?<=^(?:import .*|\}) from )".*"/gm) ?? [];
    return paths.filter((path, at) => paths.indexOf(path) < at).map((path) => `${file} imports ${path} again`);
  });
  expect(repeated).toEqual([]);
});

test("imports run one way between folders", () => {
  const upwards = [...imports].flatMap(([file, others]) =>
    others.filter((other) => layerOf(other) > layerOf(file)).map((other) => `${file} imports ${other}`),
  );
  expect(upwards).toEqual([]);
});

test("no imports form a circle", () => {
  const circles = [];
  const done = new Set();
  const visit = (file: string, way: string[]) => {
    if (way.includes(file)) circles.push([...way.slice(way.indexOf(file)), file].join(" > "));
    if (way.includes(file) || done.has(file)) return;
    for (const other of imports.get(file)) visit(other, [...way, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});
