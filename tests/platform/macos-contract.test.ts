import { describe } from "bun:test";
import { join } from "node:path";
import { macosThrough } from "../../src/platform/macos";
import { libproc, simulatedMac } from "../support/macos";
import { linux, type Need, testIf, tool } from "../support/needs";
import { USER } from "../support/system";
import type { Ability } from "./checks";
import { checksFor } from "./contract";

const subject = [process.execPath, join(import.meta.dir, "subject.ts")];

function holdToContract(library: () => string, readerLacks: Ability[], needs: Need[]) {
  // Linux's time of the boot is itself cut to the second, and its sockets cannot be opened by name.
  const lacks: Ability[] = [
    ...readerLacks,
    "adoption",
    "mounts",
    "large pipes",
    ...(linux.met ? ["exact start times"] : []),
  ];
  for (const { name, run } of checksFor({ lacks })) {
    testIf(...needs, tool("perl"))(name, () =>
      run({ platform: macosThrough(library()), library: library(), lacks, subject, user: USER }),
    );
  }
}

describe("macOS's reader, through a stand-in for libproc", () => {
  holdToContract(() => libproc("FAITHFUL"), [], simulatedMac);
});

describe("macOS's reader, through lsof and ps", () => {
  // Linux's lsof adds a mark to the path of a deleted directory.
  const lacks: Ability[] = [
    "caught signals",
    "titles",
    "exact arguments",
    "the environment",
    ...(linux.met ? ["deleted directories"] : []),
  ];
  holdToContract(() => "/no/such/library", lacks, [tool("lsof"), tool("ps")]);
});
