import { run } from "./run";

/**
 * Signs a macOS executable ad hoc, with no identity. Bun signs only its arm64 output, and leaves the
 * x64 one with a signature that no longer matches.
 */
export function signAdHoc(binary: string): void {
  run(["codesign", "--force", "--sign", "-", binary]);
  run(["codesign", "--verify", binary]);
}

export function requireCodesign(): void {
  if (!Bun.which("codesign")) throw new Error("--sign needs Apple's codesign: run it on a Mac");
}
