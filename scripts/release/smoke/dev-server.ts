// Usage: bun dev-server.ts serve | tree | idle | fetch | crash
// Stands in for a project's tools. Each role writes its PID to a file of its name in the working directory.
import { writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";

/** So that one whose test failed does not stay for ever. */
const LIFETIME_MS = 120_000;

const [, , role = ""] = process.argv;
const port = Number(process.env.PORT);

const ROLES: Record<string, () => unknown> = {
  serve() {
    console.log(`serving on ${port}`);
    Bun.serve({ hostname: "127.0.0.1", port, fetch: () => new Response(basename(process.cwd())) });
  },

  /** A server beside a process that listens on nothing. */
  async tree() {
    // On Windows a child would otherwise end with us, whoever ended us.
    const options = { detached: process.platform === "win32", windowsHide: true };
    const start = (child: string): unknown =>
      Bun.spawn([process.execPath, import.meta.path, child], { ...options, stdio: ["ignore", "inherit", "inherit"] });
    start("idle");
    while (!(await Bun.file(resolve("idle.pid")).exists())) await Bun.sleep(10);
    start("serve");
  },

  async fetch() {
    console.log(await (await fetch(`http://127.0.0.1:${port}`)).text());
    process.exit(7);
  },

  crash() {
    console.error("the database is missing");
    process.exit(9);
  },
};

writeFileSync(resolve(`${role}.pid`), String(process.pid));
setTimeout(() => process.exit(1), LIFETIME_MS);
await ROLES[role]?.();
