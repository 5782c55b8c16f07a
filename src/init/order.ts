// Which services a new project file lists, which comes first, and what each needs.
import { posix } from "node:path";
import { usesDatabase } from "../stack/databases";
import { PORT_IN_LINE } from "../stack/port-words";
import type { DevScript } from "../stack/repository";
import type { StackService } from "../stack/services";
import { isTestFile } from "../stack/source-files";
import { isBesideTheApp, isFrontEnd, type Stack } from "../stack/stack";
import { reachedFrom } from "../stack/workspace";

export interface Order {
  /** The one that a bare start asks for. Nothing if no server was found. */
  first: StackService | undefined;
  services: StackService[];
  needs: Map<StackService, StackService[]>;
  /** Back ends that the first would need, if they did not depend on a database that we do not start. */
  awaitingDatabase: StackService[];
}

const FRONT_END_FOLDER = /^(?:web|webapp|app|frontend|front-end|client|www|site|ui)$/i;
const BACK_END_FOLDER = /(?:^|[-_.])(?:api|server|back-?end)$/i;
/** These serve the pages themselves. A bundler in the same folder serves only their scripts. */
const SERVES_PAGES = /^(?:Laravel|Rails|Django|Phoenix|Hugo|Jekyll)$/;

export function orderOf(stack: Stack): Order {
  const dialled = dialledServers(stack);
  const isWanted = (service: StackService): boolean =>
    dialled.has(service) || BACK_END_FOLDER.test(service.home.replace(/.*\//, ""));
  const scripts = stack.scripts.filter(
    ({ isMain, services }) =>
      isMain || services.some((each) => each.kind === "server" || (each.kind === "unsure" && isWanted(each))),
  );
  const needs = new Map(scripts.flatMap(({ services }) => services).map((each) => [each, ownNeedsOf(each, stack)]));
  const reaches = (from: StackService, to: StackService): boolean =>
    reachedFrom([from], (each) => needs.get(each) ?? []).includes(to);
  const need = (service: StackService, others: StackService[]): void => {
    const isOpen = (other: StackService): boolean => !reaches(other, service) && !needs.get(service)?.includes(other);
    needs.get(service)?.push(...others.filter(isOpen));
  };
  for (const service of needs.keys()) {
    // A worker waits for the server by itself, so that the server can need it and a bare start runs both.
    if (service.kind === "server")
      need(
        service,
        awaitedBy(service, stack).filter((each) => needs.has(each)),
      );
  }

  const leadOf = (services: StackService[]): StackService | undefined => {
    const servers = services.filter(({ kind }) => kind === "server");
    const [best] = (servers.length > 0 ? servers : services.filter(({ kind }) => kind === "unsure")).sort(
      (a, b) => likelihood(b, stack) - likelihood(a, stack),
    );
    return best && servers.reduce((lead, other) => (reaches(other, lead) ? other : lead), best);
  };
  const leads = new Map(scripts.map((script) => [script, leadOf(script.services)]));
  for (const [{ services }, lead] of leads) {
    if (lead)
      need(
        lead,
        services.filter((each) => !services.some(({ after }) => after.includes(each))),
      );
  }

  const main = scripts.find(({ isMain }) => isMain);
  const mainLead = main && leads.get(main);
  const others = scripts.flatMap((script) => (script !== main && leads.get(script)) || []);
  const isBetter = (lead: StackService): boolean =>
    !mainLead || (!isFrontEnd(mainLead) && isFrontEnd(lead) && !isBesideTheApp(lead));
  const first = leadOf([...(mainLead ? [mainLead] : []), ...others.filter(isBetter)]);
  if (first?.kind === "unsure") first.kind = "server";
  if (!first) return { first, services: [], needs, awaitingDatabase: [] };

  const belongs = (lead: StackService): boolean =>
    lead !== first && (lead.home === first.home || (isWanted(lead) && !isFrontEnd(lead))) && !isBesideTheApp(lead);
  const startsDatabase = main !== undefined && runsDatabase(main);
  const lacksDatabase = (lead: StackService): boolean =>
    !isFrontEnd(lead) && lead.server?.framework.name !== "JSON Server" && !startsDatabase && usesDatabase(lead, stack);
  need(first, mainLead ? [mainLead] : (main?.services.filter(({ kind }) => kind === "worker") ?? []));
  need(
    first,
    others.filter((lead) => belongs(lead) && !lacksDatabase(lead)),
  );

  const ranked = [...needs.keys()].sort((a, b) => Number(reaches(first, b)) - Number(reaches(first, a)));
  const services = [...new Set([first, ...ranked])].filter(
    (each) => each.kind !== "task" || [...needs.values()].some((list) => list.includes(each)),
  );
  return { first, services, needs, awaitingDatabase: others.filter((lead) => belongs(lead) && lacksDatabase(lead)) };
}

/** The tasks before it, and for a server the watchers that build its own package. */
function ownNeedsOf(service: StackService, stack: Stack): StackService[] {
  const beside = stack.scripts.find(({ services }) => services.includes(service))?.services ?? [];
  const builds = ({ kind, home, program }: StackService): boolean =>
    kind === "worker" && !program && home === service.home;
  return [...service.after, ...(service.kind === "server" && service.home !== "." ? beside.filter(builds) : [])];
}

function awaitedBy({ calls, home }: StackService, stack: Stack): StackService[] {
  return calls
    .filter(({ program }) => /^wait-(?:on|port)$/.test(program))
    .flatMap(({ program, args }) => [...`${program} ${args.map(({ text }) => text).join(" ")}`.matchAll(PORT_IN_LINE)])
    .flatMap(([digits]) =>
      stack.serversOn({ port: Number(digits), variable: undefined, file: `${home}/package.json` }).slice(0, 1),
    );
}

/** Those that a file of another service has the address of. */
function dialledServers(stack: Stack): Set<StackService> {
  const dialled = stack.mentions.filter(({ use, file }) => use === "dial" && !isTestFile(file));
  return new Set(
    dialled.flatMap((mention) =>
      stack.serversOn(mention).filter((server) => stack.readersOf(mention.file).some((reader) => reader !== server)),
    ),
  );
}

function runsDatabase({ services }: DevScript): boolean {
  const programs = services.flatMap(({ calls }) => calls.map(({ program }) => program));
  return programs.some((program) => /^(?:docker|podman|supabase|postgres|pglite|mongod|redis-server)/.test(program));
}

/** How likely it is to be what the user opens in a browser. */
function likelihood(service: StackService, stack: Stack): number {
  const { home, server } = service;
  const hasBundler = stack.services.some((each) => each.home === home && isFrontEnd(each));
  const servesPages =
    SERVES_PAGES.test(server?.framework.name ?? "") && hasBundler && !stack.files.exists(`${home}/index.html`);
  return (
    (servesPages ? 8 : isFrontEnd(service) ? 4 : 0) +
    (home === "." || FRONT_END_FOLDER.test(posix.basename(home)) ? 2 : 0) +
    (home.startsWith("apps/") ? 1 : 0) -
    (isBesideTheApp(service) ? 5 : 0)
  );
}
