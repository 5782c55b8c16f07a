import type { Node } from "../yaml/tree";
import type { PortRange } from "./ports";

/** The directory that ports are kept for: a project's folder, or else where the user stands. */
export interface Workspace {
  /** The real path, under which new entries are recorded. */
  readonly directory: string;
  /** The symlinked path by which the shell got here, if it took one. The Go tool recorded this path. */
  readonly shellSpelling?: string;
  readonly project?: Project;
  readonly defaultName: string;
  /** The name that `main` stands for: the project's default name, unless there is no project or it lists `main`. */
  readonly mainName: string;
  /** The directory does not exist, or is only what a removed worktree left behind. */
  readonly gone: boolean;
  /** The root of that removed worktree, if the store knows it. */
  readonly removedWorktree?: string;
}

/** A server listens on a port. A task runs to its end, and a worker goes on running. Neither has a port. */
export type ServiceKind = "server" | "task" | "worker";

/** What `.port-selector.yaml` says. */
export interface Project {
  /** Each name, in the file's order. */
  ports: ReadonlyMap<string, PortSettings>;
  /** Left unread, so that a mistake in it fails only the commands that hand out variables. */
  env?: Node;
  /** Unread too, so that a mistake in one fails only the commands that start it. */
  tasks?: Node;
  workers?: Node;
  range: PortRange;
}

/** What the project file says of one name. */
export interface PortSettings {
  /** Where the file lists it. */
  line: number;
  variable?: string;
  /** The port that the main checkout gets, if it can. */
  prefer?: number;
  /** The path that answers once the server is up. */
  ready?: string;
  /** These three are left unread, so that a mistake in one fails only the commands that start servers from them. */
  run?: Node;
  needs?: Node;
  timeout?: Node;
}
