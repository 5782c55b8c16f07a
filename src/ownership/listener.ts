import type { Container } from "../containers/running";
import type { ListeningSocket, Process, ProcessDirectory } from "../platform/types";

/** One process, or one container, on one listening socket. Whatever could not be learnt is absent. */
export interface Listener {
  readonly port: number;
  /** The same object for processes that share it, as a server and its forked workers do. */
  readonly socket?: ListeningSocket;
  /** For a container, the proxy in front of it. */
  readonly process?: Process;
  /** The process's, kept for when it has ended. */
  readonly name?: string;
  /** The container that publishes the port. */
  readonly container?: Container;
  /** Where the process works, or the container's directory. */
  readonly directory?: ProcessDirectory;
}

/** The socket is there, but its process is another user's, or beyond this system's view. */
export function isHidden({ process, container }: Listener): boolean {
  return !process && !container;
}

export function userOf({ socket, process }: Listener): string | undefined {
  return socket?.user ?? process?.user;
}

/** The process that serves, which a container's proxy does not. */
export function servingProcessOf({ process, container }: Listener): Process | undefined {
  return container ? undefined : process;
}
