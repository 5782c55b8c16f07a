// What --init writes is a proposal, which a later release may improve. So these hold all but its text.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Directory } from "../support/sandbox";
import { inSession, type Session } from "./session";
import { appsOf } from "./stacks";

const PROJECT_FILE = ".port-selector.yaml";

/** By the name of each project's folder, with `.yaml`. */
export type InitFiles = Record<string, string>;

function projectsOf(session: Session) {
  const app = appsOf(session);
  const blog = app("blog", { dev: "vite" });
  const shop = app("shop", {}, { workspaces: ["apps/*"] });
  shop.write("apps/web/package.json", JSON.stringify({ name: "web", scripts: { dev: "vite" } }));
  shop.write("apps/web/.env.example", "VITE_ADMIN_URL=http://localhost:4100\n");
  shop.write("apps/admin/package.json", JSON.stringify({ name: "admin", scripts: { dev: "next dev -p 4100" } }));
  return { blog, shop, library: app("library", { build: "exit 9" }) };
}

function init(session: Session, directory: Directory, line: string) {
  const text = () => (existsSync(join(directory.path, PROJECT_FILE)) ? directory.read(PROJECT_FILE) : undefined);
  const before = text();
  const [printed] = session.runForCode(directory, line);
  const change = text() === printed ? "is what was printed" : "is not what was printed";
  session.note(`The file ${text() === before ? "is as it was" : change}`);
}

export function initializing(session: Session) {
  const { blog, shop, library } = projectsOf(session);
  session.run(blog, "");
  for (const line of ["--init --dry-run", "--init", "--init", "--init --json"]) init(session, blog, line);
  session.run(blog, "", "--name main", "--with -- devserver test.js");
  blog.write(PROJECT_FILE, "ports: [");
  for (const line of ["--init", "--init --force"]) init(session, blog, line);
  session.run(blog, "");

  shop.write(PROJECT_FILE, "ports: [web, admin]");
  session.run(shop, "--name web --name admin");
  init(session, shop, "--init --force");
  session.run(shop, "--name web --name admin", "--with --all -- devserver test.js ADMIN_PORT");
  init(session, library, "--init");
  session.run(library, "", "--start");
  init(session, session.box.dir("."), "--init");
}

export function initFilesWrittenBy(binary: string): Promise<InitFiles> {
  return inSession(binary, async (session) => {
    const written = Object.entries(projectsOf(session)).map(([name, project]) => {
      session.run(project, "--init");
      return [`${name}.yaml`, project.read(PROJECT_FILE)];
    });
    return Object.fromEntries(written);
  });
}

/** Starts each project from the file that a release wrote for it. */
export function reopeningInit(files: InitFiles) {
  return (session: Session) => {
    for (const [name, project] of Object.entries(projectsOf(session))) {
      project.write(PROJECT_FILE, files[`${name}.yaml`]);
      session.run(project, "--env --all", "--start --all", "--with -- devserver test.js", "--check");
    }
  };
}
