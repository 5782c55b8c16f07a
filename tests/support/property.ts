import * as fc from "fast-check";

/** Seeded, so that a failure repeats. FUZZ_RUNS and FUZZ_SEED make a longer or a different search. */
export function forAll(arbitrary, check) {
  const settings = {
    seed: Number(process.env.FUZZ_SEED ?? 1),
    numRuns: Number(process.env.FUZZ_RUNS ?? 1500),
  };
  fc.assert(
    fc.property(arbitrary, (value) => {
      check(value);
    }),
    settings,
  );
}

/** Text glued together from a format's own pieces, which reaches deeper than random characters do. */
export function textFrom(pieces: string[], maxLength = 12) {
  return fc.array(fc.constantFrom(...pieces), { maxLength, size: "max" }).map((parts) => parts.join(""));
}

/** The text after a few cuts and insertions at random places. */
export function mutationsOf(text: string, pieces: string[]) {
  const edit = fc.tuple(fc.noBias(fc.nat(text.length)), fc.nat(3), textFrom(pieces, 2));
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce((result, [at, cut, added]) => result.slice(0, at) + added + result.slice(at + cut), text),
    );
}
