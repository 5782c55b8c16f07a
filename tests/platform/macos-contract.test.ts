import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { macosThrough } from "../../src/platform/macos";
import { openSockets } from "../../src/platform/macos/keeping";
import { keepingOn } from "../../src/platform/unix/keeping";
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
    ...(linux.met ? ["exact start times", "large pipes"] : []),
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

// On Linux the contract gets a pipe instead, since there a socket cannot be opened by name.
test("a server's output comes whole through the sockets that macOS has for a pipe", async () => {
  const argv = ["/bin/sh", "-c", "head -c 3000000 /dev/zero; echo last >&2; exit 7"];
  const pieces: Buffer[] = [];
  const { startServer } = keepingOn({ openLargePipe: openSockets });
  const server = startServer({ program: argv[0], argv, variables: new Map() }, "empty", (bytes) =>
    pieces.push(Buffer.from(bytes)),
  );
  expect(await server.ended).toEqual({ code: 7 });
  await server.flush();
  expect(Buffer.concat(pieces).subarray(3_000_000).toString()).toBe("last\n");
  await server.closed;
});
