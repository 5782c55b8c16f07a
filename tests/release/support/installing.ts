import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT } from "../../../scripts/compile";
import { type Directory, Sandbox } from "../../support/sandbox";

export const INSTALL_SCRIPT = join(PROJECT_ROOT, "install.sh");

const BASIC_TOOLS = ["chmod", "cp", "dirname", "grep", "gzip", "ls", "mkdir", "mktemp", "mv", "rm", "sed", "tar"];
const HASHER = Bun.which("sha256sum") ? "sha256sum" : "shasum";

/** A machine with no Node, no Bun and no port-selector: its PATH has only the tools named here. */
export class Machine extends Sandbox {
  tools = this.dir("../tools");
  temporary = this.dir("../tmp");
  installDir = join(this.home, ".local", "bin");
  installed = join(this.installDir, "port-selector");
  /** Where the user stands. */
  here = this.dir(".").with({ env: { PATH: this.tools.path, TMPDIR: this.temporary.path } });

  constructor(extraTools = ["curl", HASHER]) {
    super();
    for (const name of [...BASIC_TOOLS, "uname", "ldd", ...extraTools]) {
      const path = Bun.which(name);
      if (path) this.setTool(name, `exec '${path}' "$@"`);
    }
  }

  setTool(name: string, body: string) {
    this.tools.write(name, `#!/bin/sh\n${body}\n`, 0o755);
  }

  pretendToBe(system: string, processor: string, libc = "GNU libc") {
    this.setTool("uname", `case $1 in -s) echo ${system} ;; -m) echo ${processor} ;; esac`);
    this.setTool("ldd", `echo '${libc}' >&2; exit 1`);
  }

  /** Does not block, so that a server in this process can answer. */
  install(env: Record<string, string | undefined>, command = ["/bin/sh", INSTALL_SCRIPT]) {
    return this.here.with({ env }).spawn(command).finished;
  }

  /** Everything in the places where the installer writes. */
  traces(): string[] {
    const folders = [this.installDir, this.temporary.path].filter((folder) => existsSync(folder));
    return folders.flatMap((folder) => readdirSync(folder));
  }

  /** Serves a folder on loopback, and gives its URL. */
  serve(folder: Directory): string {
    const server = Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      fetch({ url }) {
        const path = join(folder.path, new URL(url).pathname);
        return existsSync(path) ? new Response(Bun.file(path)) : new Response("", { status: 404 });
      },
    });
    this.defer(() => server.stop(true));
    return server.url.origin;
  }

  /** Like `serve`, but hangs up halfway through each archive. */
  serveCutShort(folder: Directory): string {
    const server = Bun.listen({
      hostname: "127.0.0.1",
      port: 0,
      socket: {
        data(socket, request) {
          const name = request.toString().split(" ")[1];
          const body = readFileSync(join(folder.path, name));
          const sent = name.endsWith(".tar.gz") ? body.subarray(0, body.length >> 1) : body;
          const head = `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\nConnection: close\r\n\r\n`;
          socket.end(Buffer.concat([Buffer.from(head), sent]));
        },
      },
    });
    this.defer(() => server.stop(true));
    return `http://127.0.0.1:${server.port}`;
  }
}
