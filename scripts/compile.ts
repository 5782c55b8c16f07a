import { join } from "node:path";

export const PROJECT_ROOT = join(import.meta.dir, "..");

export interface Build {
  /** Like `outfile`, absolute or relative to the project's root. */
  entry: string;
  outfile: string;
  version: string;
  /** For another platform: Bun's name for it, and the Bun executable that runs there. */
  cross?: { target: string; runtime: string };
}

const FLAGS = [
  "--compile",
  "--bytecode",
  // Each lazily imported module is a chunk, which costs nothing until it is asked for.
  "--format=esm",
  "--splitting",
  "--minify",
  "--trim",
  // A run is over before compiling its hot functions would pay off.
  "--compile-jit-policy=50",
  // Otherwise the executable runs the `preload` of whatever repository the user stands in.
  "--no-compile-autoload-bunfig",
  "--no-compile-autoload-dotenv",
];

/** Compiles one executable. The product and the benchmark's floor share these flags. */
export function compile({ entry, outfile, version, cross }: Build): void {
  const command = [
    process.execPath,
    "build",
    entry,
    ...FLAGS,
    `--outfile=${outfile}`,
    `--define=BUILD_VERSION=${JSON.stringify(version)}`,
    ...(cross ? [`--target=${cross.target}`, `--compile-executable-path=${cross.runtime}`] : []),
  ];
  // Progress goes to stderr: `npm pack` runs the build, and scripts read its stdout.
  const { success } = Bun.spawnSync(command, { cwd: PROJECT_ROOT, stdout: 2, stderr: "inherit" });
  if (!success) throw new Error(`could not compile ${entry}`);
}
