import { unescapeOctal } from "../../system/file-system";
import { isInside, rebase } from "../../system/paths";

interface Mount {
  device: string;
  /** The folder of the file system that is shown. */
  root: string;
  /** Where it is shown. */
  point: string;
}

/** Where our own mounts show the folder that another namespace calls `path`, given both `mountinfo` files. */
export function ourPathsTo(path: string, theirMounts: string, ourMounts: string): string[] {
  // Of two mounts on one point, the later hides the earlier.
  const mount = parseMounts(theirMounts)
    .filter(({ point }) => isInside(path, point))
    .sort((a, b) => a.point.length - b.point.length)
    .at(-1);
  // A container's own root file system lies somewhere in the engine's data, which is no one's worktree.
  if (!mount || (mount.point === "/" && mount.root !== "/")) return [];
  const inFileSystem = rebase(path, mount.point, mount.root);
  return parseMounts(ourMounts)
    .filter(({ device, root }) => device === mount.device && isInside(inFileSystem, root))
    .map(({ root, point }) => rebase(inFileSystem, root, point));
}

function parseMounts(mountinfo: string): Mount[] {
  return mountinfo.split("\n").flatMap((line) => {
    const [, , device, root, point] = line.split(" ").map(unescapeOctal);
    return device && root && point ? { device, root: root.replace(/\/\/deleted$/, ""), point } : [];
  });
}
