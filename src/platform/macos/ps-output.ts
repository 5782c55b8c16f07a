import type { ProcessEntry } from "./reader";

export const PS_COLUMNS = ["pid", "ppid", "pgid", "uid", "state", "lstart", "ucomm"];

/** The start is as in `Mon Dec  1 10:15:14 2025`, and `nobody` has a negative UID. */
const ROW = /^ *(\d{1,9}) +(\d{1,9}) +(\d{1,9}) +(-?\d+) +(\S)\S* +(\w{3} \w{3} +\d+ [\d:]{8} \d{4}) +(.*)$/gm;

export function parseEntries(output: string): ProcessEntry[] {
  return [...output.matchAll(ROW)].flatMap(([, pid, parent, group, uid, state, start, name = ""]) => {
    const started = Date.parse(`${start} UTC`);
    if (state === "Z" || Number.isNaN(started)) return [];
    return {
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      uid: Number(uid) >>> 0,
      started,
      shortName: name.trimEnd(),
    };
  });
}

/** Where `ps` cannot read the arguments, it gives the name in brackets. */
export function parseArguments(output: string): Map<number, string[]> {
  const rows = [...output.matchAll(/^ *(\d+) +([^([ \n].*)$/gm)];
  return new Map(rows.map(([, pid, line = ""]) => [Number(pid), line.trimEnd().split(" ")]));
}
