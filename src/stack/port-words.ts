// The port numbers in a command's words.
import type { Word } from "../shell/parse";
import type { Files } from "./files";
import { addFlags, fixedPortsOf, obstacleOf } from "./framework-call";
import type { StackService } from "./services";

/** A port after a host, a flag or a variable. The first group is there if the command itself listens on it. */
export const PORT_IN_LINE =
  /(?:(?<=((?:--port|--listen|\s-[plP])[= ]?|runserver |(?:--bind|\s-b|runserver)[= ][\w.]*:|\bPORT=)["']?)|(?<=(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\]|tcp):|PORT\w*=["']?|-port[= ]|wait-port :?))\d{4,5}(?![\w:])/g;

/** The ports that stand in the service's scripts, where neither its line nor our flags reach them. */
export function portsInScripts(service: StackService, files: Files): { word: Word; port: number }[] {
  const { calls, server, line, folder } = service;
  const takesFlags = server && !obstacleOf(server) && addFlags(line, server, files, folder) !== undefined;
  const overruled = takesFlags ? fixedPortsOf(server).flatMap(({ words }) => words) : [];
  const isOverruled = ({ source, start }: Word): boolean =>
    overruled.some(
      (word) => word.start === start && word.source?.file === source?.file && word.source?.line === source?.line,
    );
  return calls
    .filter(({ program }) => !/^(?:echo|docker|podman)/.test(program))
    .flatMap(({ program, args, assignments }) =>
      [...assignments, ...args].flatMap((word, index, words) => {
        if (!word.source || isOverruled(word)) return [];
        const before = `${program} ${index > assignments.length ? `${words[index - 1]?.text} ` : ""}`;
        const ports = [...(before + word.text).matchAll(PORT_IN_LINE)].filter((match) => match.index >= before.length);
        return ports.map(([digits]) => ({ word, port: Number(digits) }));
      }),
    );
}
