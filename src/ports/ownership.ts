import { isInside, lineage } from "../system/paths";
import { type Listener, tellingDirectory } from "./listener";

export type Ownership = "mine" | "foreign" | "unknown";

/** What ownership needs to know of the file system. All paths are real ones. */
export interface Terrain {
  home: string;
  isCheckoutRoot(directory: string): boolean;
  isProjectRoot(directory: string): boolean;
}

/** Who holds a busy port, from the point of view of one directory. */
export interface Holder {
  ownership: Ownership;
  /** The listener that settles the ownership. */
  listener: Listener;
  /** Every listener that is the directory's own. */
  own: Listener[];
}

function ownershipOf(listener: Listener, directory: string, terrain: Terrain): Ownership {
  const working = tellingDirectory(listener);
  if (working === undefined) return "unknown";
  if (listener.directoryDeleted) return "foreign";
  const isMine = isWithin(working, directory, terrain) || working === checkoutRootOf(directory, terrain);
  return isMine ? "mine" : "foreign";
}

/** One foreign listener makes the port foreign. It is mine only if each of its sockets is. */
export function judge(listeners: Listener[], directory: string, terrain: Terrain): Holder | undefined {
  const verdicts = Map.groupBy(listeners, (listener) => ownershipOf(listener, directory, terrain));
  const own = verdicts.get("mine") ?? [];
  const [foreign] = verdicts.get("foreign") ?? [];
  if (foreign) return { ownership: "foreign", listener: foreign, own };
  const unknown = verdicts.get("unknown")?.find(({ socket }) => !own.some((mine) => mine.socket === socket));
  if (unknown) return { ownership: "unknown", listener: unknown, own };
  return own[0] && { ownership: "mine", listener: own[0], own };
}

/** Whether `path` is `directory`, or lies below it without crossing into another checkout or project. */
export function isWithin(path: string, directory: string, terrain: Terrain): boolean {
  if (path === directory) return true;
  if (!isInside(path, directory) || isHomeOrAbove(directory, terrain)) return false;
  const between = lineage(path).filter((folder) => folder.length > directory.length);
  return !between.some((folder) => terrain.isCheckoutRoot(folder) || terrain.isProjectRoot(folder));
}

function checkoutRootOf(directory: string, terrain: Terrain): string | undefined {
  return lineage(directory).find((folder) => !isHomeOrAbove(folder, terrain) && terrain.isCheckoutRoot(folder));
}

/** Such a folder holds everything, and may be a checkout only for the sake of dotfiles. */
function isHomeOrAbove(directory: string, { home }: Terrain): boolean {
  return isInside(home, directory);
}
