// What two worktrees would both ask of Docker.
import { attempt } from "../common/attempt";
import { excerpt } from "../common/escape";
import { toCopy } from "../common/failure";
import { PROJECT_FILE } from "../config/locations";
import type { Call } from "../stack/calls";
import { describeSource, type Files, filesNamed, pathIn, readOrEmpty } from "../stack/files";
import { usesOf } from "../stack/framework-call";
import { itemsAt, nodeAt, pairsIn, textAt } from "../stack/json";
import type { Stack } from "../stack/stack";
import { variableFor } from "../variables/names";
import { parseYaml } from "../yaml/parse";
import type { Node } from "../yaml/tree";
import type { Edit } from "./plan";

/** One for production never runs in a worktree. */
const COMPOSE_FILE = /^(?!.*prod)(?:docker-)?compose(?:[.-].*)?\.ya?ml$/;
const DEFAULT_FILE = /^(?:docker-)?compose(?:\.override)?\.ya?ml$/;

export function composeFilesOf({ files, services }: Stack): { file: string; isRun: boolean }[] {
  const run = services.flatMap(({ calls }) => calls).flatMap((call) => filesRunBy(call, files));
  const folders = new Set([".", ...services.map(({ home }) => home)]);
  const all = new Set([...run, ...[...folders].flatMap((folder) => filesNamed(COMPOSE_FILE, files, folder))]);
  return [...all].map((file) => ({ file, isRun: run.includes(file) }));
}

function filesRunBy({ program, args, folder }: Call, files: Files): string[] {
  if (folder === undefined || !/^(?:docker|podman)/.test(program) || !args.some(({ text }) => text === "up")) return [];
  const given = usesOf(["-f", "--file"], args).map(({ value }) => pathIn(folder, value));
  return given.length > 0 ? given : filesNamed(DEFAULT_FILE, files, folder);
}

export function composeEdits(stack: Stack): Edit[] {
  const found = composeFilesOf(stack).map((each) => ({ ...each, edits: clashesIn(each.file, stack) }));
  const idle = found.filter(({ isRun, edits }) => !isRun && edits.length > 0).map(({ file }) => file);
  const problem = `no service runs ${idle.join(" or ")}; start those containers in one worktree only, since their ports or names are fixed`;
  return [
    ...found.flatMap(({ isRun, edits }) => (isRun ? edits : [])),
    ...(idle.length > 0 ? [{ harm: "none" as const, problem }] : []),
  ];
}

function clashesIn(file: string, stack: Stack): Edit[] {
  const services = attempt(() => nodeAt(parseYaml(readOrEmpty(stack.files, file)), "services"));
  const clash = (line: number, problem: string, hint: Edit["hint"]): Edit => ({
    harm: "cannot start",
    problem: `${describeSource({ file, line })}: ${problem}`,
    hint,
  });
  return pairsIn(services).flatMap(({ key: { text: service }, value }) => {
    const published = itemsAt(value, "ports").flatMap((item) => publishedPort(item) ?? []);
    const clashes = published.map(({ line, before, port, after }, index) => {
      const name = index === 0 ? service : `${service}-${index + 1}`;
      const settings = new Set(stack.mentions.flatMap((each) => (each.port === Number(port) && each.variable) || []));
      return clash(line, `${excerpt(service)} publishes the fixed port ${port}`, [
        `list ${excerpt(name)} under ports in ${PROJECT_FILE}, and change that port to:`,
        toCopy(`${before}\${${variableFor(name)}:-${port}}${after}`),
        ...(settings.size > 0
          ? [`then set ${[...settings].join(" and ")} under env, with {port:${name}} for ${port}`]
          : []),
      ]);
    });
    const container = nodeAt(value, "container_name");
    const name = textAt(container);
    if (!container || !name || name.includes("$")) return clashes;
    return [
      ...clashes,
      clash(container.line, `only one container can be called ${excerpt(name)}`, "remove container_name"),
    ];
  });
}

/** `5432:5432`, `127.0.0.1:5432:5432/tcp` or `published: 5432`, cut at the host's port. */
function publishedPort(item: Node): { line: number; before: string; port: string; after: string } | undefined {
  const node = nodeAt(item, "published") ?? item;
  if (node.kind !== "scalar") return undefined;
  const pattern = node === item ? /^((?:[\d.]+:|\[[\da-f:]+\]:)?)([1-9]\d*)(:\d+(?:\/\w+)?)$/ : /^()([1-9]\d*)()$/;
  const [text, before = "", port = "", after = ""] = pattern.exec(node.text) ?? [];
  return text ? { line: node.line, before, port, after } : undefined;
}
