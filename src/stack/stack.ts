// The one reading of a repository: its services with their old ports, and every mention of those ports.

import { posix } from "node:path";
import { memoize } from "../common/memoize";
import { type Code, kindOfFile } from "./comments";
import { type DotenvEntry, dotenvEntriesIn } from "./dotenv-files";
import { type Files, isInFolder, readOrEmpty } from "./files";
import { type Mention, mentionsIn } from "./mentions";
import { configsOf } from "./old-port";
import { foldersFrom, type Script } from "./packages";
import { portsInScripts } from "./port-words";
import { type DevScript, devScriptsIn } from "./repository";
import type { StackService } from "./services";
import { isTestFile, sourceFilesIn } from "./source-files";

const MOST_FILES = 200_000;

/** What only a container, a deployment or a reader goes by. */
const NOT_IN_DEVELOPMENT =
  /(?:^|\/)(?:docs?|examples?|deploy\w*|k8s|kubernetes|helm|charts|nginx|docker)\/|(?:^|[/._-])(?:compose|docker\w*|nginx|prod|production|staging|openapi|swagger|postman\w*|insomnia|render|fly|ci)(?:[._-][^/]*)?\.(?:ya?ml|json|toml|conf|sh|properties)$|\.prod(?:uction)?\.\w+$/i;
/** Pages that are read rather than run, and data. */
const NOT_CONFIG =
  /(?<!(?:^|\/)index)\.html$|(?:^|\/)(?![^/]*(?:package|deno|project|angular|proxy|conf|setting|env|wrangler|vercel|cypress|default|dev|local|app\.))[^/]*\.json$/i;
const SIDE_FOLDER = /docs|storybook|example|playground|demo|test|e2e/i;
const SERVES_NO_API = /^(?:Expo|Docusaurus|VitePress|Eleventy|Hugo|Jekyll|MkDocs|Mintlify|Sanity)$/;
const NAMES_BACK_END = /API|BACKEND|SERVER|GRAPHQL|SOCKET|PROXY_TARGET/i;

export function isFrontEnd({ server }: StackService): boolean {
  return server?.framework.frontEnd === true;
}

/** Documentation and the like, which is not what the repository is about. */
export function isBesideTheApp({ home, server }: StackService): boolean {
  return SIDE_FOLDER.test(home) || /Studio|Storybook|Email|Spotlight/.test(server?.framework.name ?? "");
}

export function isBackEnd(service: StackService): boolean {
  const servesNoApi = SERVES_NO_API.test(service.server?.framework.name ?? "");
  return service.kind === "server" && !isFrontEnd(service) && !servesNoApi && !isBesideTheApp(service);
}

/** By its name, the address of an API rather than of a database or some other product. */
export function namesBackEnd({ variable = "", value }: Mention): boolean {
  const isProduct = /SUPABASE|S3|MINIO|OLLAMA|OPENAI|SMTP|MAIL|REDIS|SEARCH|OTEL|KEYCLOAK|FIREBASE|CONVEX/i.test(
    variable,
  );
  return NAMES_BACK_END.test(variable) && !isProduct && /^(?:(?:http|ws)s?:|[^:]*:\d)/.test(value);
}

export class Stack {
  readonly scripts: DevScript[];
  readonly services: StackService[];
  /** Those that count in development. */
  readonly mentions: Mention[] = [];
  /** All that the dotenv files for development set, with a port or without. */
  readonly dotenvEntries: DotenvEntry[] = [];
  /** What could not be read, and so was left out. */
  readonly omissions: string[];

  constructor(readonly files: Files) {
    const { scripts, omissions } = withPortsInReach(files);
    this.scripts = scripts;
    this.omissions = omissions;
    this.services = scripts.flatMap(({ services }) => services);
    this.#readMentions();
    this.#findServersByMentions();
  }

  /** The servers whose old port that is. There are several only if nothing tells which one is meant. */
  serversOn({ port, variable = "", file }: Pick<Mention, "port" | "variable" | "file">): StackService[] {
    const signs: ((server: StackService) => boolean)[] = [
      ({ oldPort }) => oldPort?.port === port,
      ({ kind }) => kind === "server",
      ({ home }) => variable.toLowerCase().split("_").includes(posix.basename(home)),
      (server) => NAMES_BACK_END.test(variable) && !isFrontEnd(server),
      (server) => this.readersOf(file).includes(server),
      (server) => this.scripts.some(({ isMain, services }) => isMain && services.includes(server)),
      (server) => !isBesideTheApp(server),
    ];
    const candidates = this.services.filter((service) => this.#portsOf(service).includes(port));
    return signs.reduce((left, sign) => (left.length > 1 && left.some(sign) ? left.filter(sign) : left), candidates);
  }

  /** The services that may go by what a file says. A package that starts nothing may be any one's library. */
  readonly readersOf = memoize((file: string): StackService[] => {
    const running = this.services.filter(({ kind, program }) => kind === "server" || kind === "unsure" || program);
    const around = running.filter(({ home }) => isInFolder(file, home));
    const depth = Math.max(...around.map(({ home }) => (home === "." ? 0 : home.length)));
    const nearest = around.filter(({ home }) => (home === "." ? 0 : home.length) === depth);
    if (kindOfFile(file) === "dotenv") {
      const below = running.filter(({ home }) => isInFolder(home, posix.dirname(file)));
      return below.length > 0 ? below : nearest;
    }
    if (nearest.length < 2) return nearest.length > 0 ? nearest : running;
    const importers = nearest.filter((service) => this.codeOf(service).some((code) => code.file === file));
    const frameworks = nearest.filter(({ server }) => server);
    return importers.length > 0 ? importers : frameworks.length > 0 ? frameworks : nearest;
  });

  /** A program's own source, as far as its imports tell, or a framework's config files. */
  readonly codeOf = memoize(({ program, server }: StackService): Code[] =>
    server ? configsOf(server, this.files) : [...(program?.sources() ?? [])],
  );

  /** A dotenv file may have moved a server from the default in its source, by which others still know it. */
  readonly #portsOf = memoize((service: StackService): number[] => {
    const { kind, oldPort, portVariable, home } = service;
    if (!oldPort || (kind !== "server" && kind !== "unsure")) return [];
    const isOwn = ({ variable, use, file }: Mention): boolean =>
      use === "listen" &&
      variable !== undefined &&
      variable === portVariable &&
      (this.codeOf(service).some((code) => code.file === file) || (home !== "." && posix.dirname(file) === home));
    return [oldPort.port, ...this.mentions.filter(isOwn).map(({ port }) => port)];
  });

  #readMentions(): void {
    const { files } = this;
    const homes = this.services.map(({ home }) => home).filter((home) => home !== ".");
    // A server may live in `docs`, and then what lies in there counts.
    const fromHome = (file: string): string => file.slice(homes.find((home) => isInFolder(file, home))?.length ?? 0);
    const dotenvFolders = new Set([".", ...homes.flatMap(foldersFrom).filter((folder) => !folder.startsWith(".."))]);
    let count = 0;
    for (const file of sourceFilesIn(files, ".")) {
      if (++count > MOST_FILES) {
        this.omissions.push(`the files from ${file} on, since we read at most ${MOST_FILES}`);
        break;
      }
      if (NOT_CONFIG.test(file) || (NOT_IN_DEVELOPMENT.test(file) && NOT_IN_DEVELOPMENT.test(fromHome(file)))) continue;
      if (kindOfFile(file) === "dotenv") dotenvFolders.add(posix.dirname(file));
      else for (const mention of mentionsOf(file, readOrEmpty(files, file))) this.mentions.push(mention);
    }
    for (const folder of dotenvFolders) {
      const entries = dotenvEntriesIn(files, folder);
      for (const entry of entries) this.dotenvEntries.push(entry);
      for (const file of new Set(entries.map(({ file }) => file))) {
        for (const mention of mentionsIn(file, readOrEmpty(files, file))) this.mentions.push(mention);
      }
    }
  }

  /** A program whose source hides its port is still known by the address that the others dial. */
  #findServersByMentions(): void {
    const servers = this.services.filter(({ kind }) => kind === "server");
    const taken = new Set(servers.map(({ oldPort }) => oldPort?.port));
    const dialled = this.mentions.filter(
      ({ use, port, file }) => use === "dial" && !taken.has(port) && !isTestFile(file),
    );
    for (const service of this.services) {
      const { kind, oldPort } = service;
      if (kind === "server" || kind === "task" || !oldPort || taken.has(oldPort.port)) continue;
      if (dialled.some(({ port }) => port === oldPort.port) || NAMES_BACK_END.test(oldPort.variable ?? "")) {
        service.kind = "server";
        taken.add(oldPort.port);
      }
    }

    const isCandidate = ({ kind, oldPort, program }: StackService): boolean =>
      !oldPort && (kind === "server" || (kind === "unsure" && program !== undefined));
    const unknown = this.services.filter(isCandidate);
    const isInFrontEnd = ({ variable, value, file }: Mention): boolean =>
      !variable &&
      /^(?:http|ws)/.test(value) &&
      this.services.some((each) => isFrontEnd(each) && isInFolder(file, each.home));
    const toBackEnd = dialled.filter((each) => !taken.has(each.port) && (namesBackEnd(each) || isInFrontEnd(each)));
    const [service, mention] = [unknown[0], toBackEnd[0]];
    if (!service || !mention || unknown.length > 1 || toBackEnd.some(({ port }) => port !== mention.port)) return;
    const { port, file, line } = mention;
    service.kind = "server";
    service.oldPort = { port, source: { file, line }, variable: service.portVariable, isFixed: false };
  }
}

/** The `vars` of wrangler's config are settings too, though only its flag overrules them. */
function mentionsOf(file: string, text: string): Mention[] {
  const mentions = mentionsIn(file, text);
  if (!/(?:^|\/)wrangler\.\w+$/.test(file)) return mentions;
  const rows = text.split("\n");
  return mentions.map((mention) => {
    const [, variable, value] = /^\s*"?([A-Z][A-Z\d_]*)"? *[=:] *"([^"\\]*)"/.exec(rows[mention.line - 1] ?? "") ?? [];
    return variable && value ? { ...mention, variable, value } : mention;
  });
}

/** A script that holds a server's old port is opened, so that its words stand in the service's line. */
function withPortsInReach(files: Files): ReturnType<typeof devScriptsIn> {
  const closed = devScriptsIn(files);
  const services = closed.scripts.flatMap((script) => script.services);
  const oldPorts = new Set(services.map(({ oldPort }) => oldPort?.port));
  const held = services.flatMap((service) => portsInScripts(service, files)).filter(({ port }) => oldPorts.has(port));
  const opens = ({ file, line, text }: Script): boolean =>
    held.some(
      ({ word: { source }, port }) => source?.file === file && source.line === line && text.includes(String(port)),
    );
  return held.length > 0 ? devScriptsIn(files, opens) : closed;
}
