// The names of a new project file's services.
import { posix } from "node:path";
import { MAIN } from "../allocation/names";
import type { StackService } from "../stack/services";
import { isFrontEnd } from "../stack/stack";
import { variableFor } from "../variables/names";

/** What keeps the directory's port with it. */
export interface Naming {
  /** The default name of the file that is being replaced. */
  formerDefault?: string;
  /** The names that have a port here. */
  issued: string[];
}

const LONGEST_NAME = 40;
/** What says only that a script is for development. */
const FILLER = /^(?:dev|develop|start|serve|run|npm|pnpm|yarn|bun)$/;

export class Names {
  /** The default name's service first. */
  readonly ofServices = new Map<StackService, string>();
  readonly defaultName: string;
  readonly #taken = new Set([variableFor(MAIN)]);

  /** The first service gets the default name, unless the file that is being replaced gave that to another. */
  constructor(services: StackService[], naming: Naming) {
    const wishes = services.map((service) => ({ service, wish: wishOf(service, services, naming) }));
    const former = wishes.findIndex(({ service, wish }) => wish === naming.formerDefault && service.kind === "server");
    if (former > 0) wishes.unshift(...wishes.splice(former, 1));

    const wish = wishes[0]?.wish ?? "web";
    this.defaultName = keptName(wish, naming) ?? this.claim(wish);
    this.#taken.add(variableFor(this.defaultName));
    for (const [index, { service, wish }] of wishes.entries()) {
      this.ofServices.set(service, index === 0 ? this.defaultName : this.claim(wish));
    }
  }

  of(service: StackService): string {
    return this.ofServices.get(service) as string;
  }

  /** For a server's port, in the line of `reader` or else in `env`. */
  placeholder(server: StackService, reader?: StackService): string {
    const name = this.of(server);
    const hasOwnPort = reader?.kind === "server" || reader?.kind === "unsure";
    if (hasOwnPort ? reader === server : name === this.defaultName) return "{port}";
    // Only a name that the user chose can be unfit for a placeholder, and that is the default one.
    return `{port:${/^[\w-]+$/.test(name) ? name : MAIN}}`;
  }

  /** Numbers a name that is taken, or whose variable is. */
  claim(wish: string): string {
    let name = wish;
    for (let count = 2; this.#taken.has(variableFor(name)); count++) name = `${wish}-${count}`;
    this.#taken.add(variableFor(name));
    return name;
  }
}

/** The default name takes over the port of `main`, but only if it has none of its own. */
function keptName(wish: string, { formerDefault, issued }: Naming): string | undefined {
  if (formerDefault !== undefined && issued.includes(formerDefault)) return formerDefault;
  return issued.includes(MAIN) && issued.includes(wish) ? MAIN : undefined;
}

/** A package's server is called after its folder, and anything else after its script or its program. */
function wishOf(service: StackService, services: StackService[], { issued }: Naming): string {
  const { home, kind, name = "", server, program, calls } = service;
  const folder = home === "." ? [] : wordsIn(posix.basename(home));
  const peers = services.filter((each) => each.home === home && each.kind !== "task");
  const isPackageItself = (peers.find((each) => each.kind === "server") ?? peers[0]) === service;
  if (home !== "." && isPackageItself) return plainName(folder);
  if (service === services[0]) return "web";
  // An earlier release called the root's server so.
  if (isPackageItself && kind === "server" && issued.includes("app")) return "app";

  const call = calls.at(-1);
  const script = /^[^"']*?\b(?:run|task|yarn|pnpm) (?!exec |run )(\w[\w:-]*)/.exec(service.line)?.[1] ?? "";
  const verb =
    kind === "task" || call?.program === "artisan" ? /^[a-z][\w:-]*$/.exec(call?.args[0]?.text ?? "")?.[0] : "";
  const own = program && (kind === "worker" ? "worker" : "api");
  const candidates = [
    name,
    script,
    server && isFrontEnd(service) ? server.framework.name : "",
    own,
    verb,
    call?.program,
  ];
  const words = candidates
    .map((each) => wordsIn(each ?? "").filter((word) => !FILLER.test(word) && (word !== "watch" || kind === "worker")))
    .find(({ length }) => length > 0);
  return plainName([...new Set([...folder, ...(words ?? [kind])])]);
}

function wordsIn(text: string): string[] {
  return (
    text
      .toLowerCase()
      .slice(0, LONGEST_NAME)
      .match(/[a-z\d]+/g) ?? []
  );
}

/** Plain enough to stand in a placeholder and to give a variable, and never to be taken for a port's number. */
function plainName(words: string[]): string {
  const name = words.join("-") || "app";
  return /^\d/.test(name) ? `app-${name}` : name;
}
