// A first project file for a directory, from its files alone.

import { quote } from "../common/escape";
import type { Files } from "../stack/files";
import type { StackService } from "../stack/services";
import { Stack } from "../stack/stack";
import { writeText } from "../yaml/write";
import { composeFilesOf } from "./compose";
import { editsFor } from "./edits";
import { Names, type Naming } from "./names";
import { orderOf } from "./order";
import type { Edit, Plan } from "./plan";
import { runLineOf } from "./run-line";
import { textOf, Wiring } from "./wiring";

export interface Proposal {
  text: string;
  defaultName: string;
  /** Whether the default name has a `run`. */
  runs: boolean;
  /** What is left to do, the worst first. */
  edits: Edit[];
  /** What could not be read, and so was left out. */
  omissions: string[];
  /** The names that a bare start leaves out, because they depend on a database that we do not start. */
  awaitingDatabase: string[];
}

export function proposeProjectFile(files: Files, naming: Naming): Proposal {
  const stack = new Stack(files);
  const order = orderOf(stack);
  const names = new Names(order.services, naming);
  const plan = { stack, order, names, wiring: new Wiring(stack, names) };
  // An edit may ask for a variable, which `env` must then have.
  const edits = editsFor(plan);

  const rowsOf = (...kinds: StackService["kind"][]): string[] =>
    [...names.ofServices.keys()]
      .filter(({ kind }) => kinds.includes(kind))
      .flatMap((service) => serviceRows(service, plan));
  const toFillIn = [`${writeText(names.defaultName)}:`, indented("# run: my-server --port {port}")];
  const sections = {
    ports: order.first ? [...rowsOf("server"), ...rowsOf("unsure")] : toFillIn,
    tasks: rowsOf("task"),
    workers: rowsOf("worker"),
    env: envRows(plan),
  };
  const lines = Object.entries(sections).flatMap(([key, rows]) =>
    rows.length > 0 ? [`${key}:`, ...rows.map(indented)] : [],
  );
  return {
    text: `${lines.join("\n")}\n`,
    defaultName: names.defaultName,
    runs: order.first !== undefined,
    edits,
    omissions: stack.omissions,
    awaitingDatabase: order.awaitingDatabase.map((service) => names.of(service)),
  };
}

function serviceRows(service: StackService, plan: Plan): string[] {
  const { stack, names, wiring } = plan;
  const further: string[] = [];
  // Such as Jekyll's {port:livereload}.
  const wish = /^\{port:(\w+)\}$/.exec(service.server?.framework.further?.value ?? "")?.[1];
  const run = runLineOf(service, names, wiring, stack.files).replace(`{port:${wish}}`, () => {
    further.push(names.claim(wish as string));
    return `{port:${further[0]}}`;
  });
  const ready = service.server?.framework.ready;
  const variable = wiring.renamedVariables.get(service);
  const settings = [
    `run: ${writeText(run)}`,
    ...(ready ? [`ready: ${ready}`] : []),
    ...(variable ? [`variable: ${variable}`] : []),
    ...needsRows(service, plan),
  ].map(indented);
  const key = `${writeText(names.of(service))}:`;
  if (service.kind !== "unsure") return [key, ...settings, ...further.map((name) => `${name}:`)];
  return [`${key} # if it is no server, move it to workers`, ...settings].map(commented);
}

/** A need that is in doubt has a row of its own, so that its `#` can be taken off. */
function needsRows(service: StackService, { order, names }: Plan): string[] {
  const needs = order.needs.get(service) ?? [];
  const waiting = service === order.first ? order.awaitingDatabase : [];
  const nameOf = (need: StackService): string => (/^[\w-]+$/.test(names.of(need)) ? writeText : quote)(names.of(need));
  if (waiting.length === 0 && needs.every(({ kind }) => kind !== "unsure")) {
    return needs.length > 0 ? [`needs: [${needs.map(nameOf).join(", ")}]`] : [];
  }
  const rows = [
    ...needs.map((need) => `${need.kind === "unsure" ? "# " : ""}- ${nameOf(need)}`),
    ...waiting.map((need) => `# - ${nameOf(need)} # it depends on a database that this file does not start`),
  ];
  return ["needs:", ...rows.map(indented)];
}

function envRows({ stack, names, wiring }: Plan): string[] {
  const rows = [...wiring.env].map(([variable, wired]) => {
    const row = `${variable}: ${writeText(textOf(wired, names))}`;
    return wired.some((part) => typeof part !== "string" && part.kind === "unsure") ? commented(row) : row;
  });
  const ownContainers =
    'COMPOSE_PROJECT_NAME: "{worktree}" # gives each worktree its own containers, with empty volumes';
  return composeFilesOf(stack).some(({ file }) => !file.includes("/")) ? [...rows, commented(ownContainers)] : rows;
}

function commented(row: string): string {
  return `# ${row}`;
}

function indented(row: string): string {
  return `  ${row}`;
}
