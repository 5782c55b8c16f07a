// With no project file: gives a guessed app what it needs on its new port, and says what we did and could not do.

import type { Workspace } from "../../allocation/workspace";
import { toCopy } from "../../common/failure";
import { PROJECT_FILE } from "../../config/locations";
import { type Corrections, correctionsFor } from "../../guess/corrections";
import { isSafeToCopy, withPort } from "../../guess/own-address";
import { describeServers, serversAmong } from "../../guess/started";
import { LiveSnapshot } from "../../ports/snapshot";
import { describeSource, filesIn } from "../../stack/files";
import type { Storage } from "../../store/storage";
import { inform, warn } from "../../system/diagnostics";
import type { Variables } from "../../variables/plan";

export class GuessWiring {
  readonly #corrections: Corrections;
  #hasSaid = false;

  constructor(
    private readonly line: string,
    private readonly port: number,
    workspace: Workspace,
    private readonly storage: Storage,
  ) {
    this.#corrections = correctionsFor(line, port, filesIn(workspace.directory), process.env);
  }

  /** Adds the app's own settings to a command's variables. */
  correct(variables: Variables): void {
    const { corrected } = this.#corrections;
    for (const [variable, value] of corrected) variables.set(variable, value);
    if (corrected.size > 0 && !this.#hasSaid) {
      inform("Setting:", [...corrected].map((entry) => entry.join("=")).join(" "));
    }
    this.#hasSaid = true;
  }

  beforeLaunch(variables: Variables): void {
    this.correct(variables);
    for (const [variable, value] of this.#corrections.forRunner) variables.set(variable, value);
    this.#warnOfSeveralServers();
    this.#warnOfOldAddresses();
  }

  #warnOfSeveralServers(): void {
    const servers = serversAmong(this.#corrections.started);
    if (servers.length < 2) return;
    warn(`${this.line} starts ${servers.length} servers, but gets only one port from us: ${describeServers(servers)}`, [
      "to give each its own port in every worktree, and connect them, run:",
      toCopy("port-selector --init"),
    ]);
  }

  /** Whoever has the old port may be the server that is meant. If that is a sibling, its own check says so. */
  #warnOfOldAddresses(): void {
    const { left, oldPort = 0 } = this.#corrections;
    const [first] = left;
    if (!first || this.storage.readIfSound().entries.has(oldPort)) return;
    if (new LiveSnapshot(this.storage, "glance").machine.sockets.some(({ port }) => port === oldPort)) return;
    const entries = left.map((entry) =>
      isSafeToCopy(entry) ? `  ${entry.variable}: ${withPort(entry.value, oldPort, "{port}")}` : undefined,
    );
    const variables = left.map(({ variable }) => variable).join(", ");
    const lines = entries.filter((entry) => entry !== undefined);
    warn(
      `${describeSource(first)}: ${variables} ${left.length > 1 ? "point" : "points"} at port ${oldPort}, where nothing listens; this app now has port ${this.port}`,
      lines.length === left.length
        ? [`if this app is meant, write in ${PROJECT_FILE}:`, ...["env:", ...lines].map(toCopy)]
        : `if this app is meant, change the port there to ${this.port}`,
    );
  }
}
