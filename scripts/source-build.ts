import { resolve } from "node:path";
import { version } from "../package.json";
import { compile, PROJECT_ROOT } from "./compile";
import { signAdHoc } from "./release/sign";

/** Compiles the product for the machine that builds it. */
export function buildFromSource(outfile: string, { platform, arch }: Pick<NodeJS.Process, "platform" | "arch">): void {
  compile({ entry: "src/main.ts", outfile, version });
  if (platform === "darwin" && arch === "x64") signAdHoc(resolve(PROJECT_ROOT, outfile));
}
