import type { Stranger } from "../allocation/external";

/** One process, or one container, on one listening socket. Whatever could not be learnt is absent. */
export interface Listener {
  port: number;
  /** The local address, dotted if it is IPv4. Absent where it is not known, or is a wildcard of a container. */
  address?: string;
  /** Equal for processes that share a socket, as a server and its forked workers do. */
  socket?: string;
  pid?: number;
  process?: string;
  user?: string;
  directory?: string;
  /** The directory has been removed, though another may now stand at its path. */
  directoryDeleted?: boolean;
  container?: { id: string; engine: string };
}

/** Each operating system's way of finding who listens on some ports. None of them binds a port. */
export type ListenerReader = (ports: ReadonlySet<number>) => Listener[] | Promise<Listener[]>;

/** Linux cuts a name at 15 characters, and `pasta.avx2` or `ssh.exe` has a suffix. */
const ENGINE_PROXY =
  /^(?:com\.docker\.|orbstack|rootless|(?:docker-proxy|dockerd|vpnkit|slirp4netns|passt|pasta|gvproxy|conmon|limactl|wslrelay|ssh)(?:\.|$))/i;

/** Whether this is a process that forwards ports for a container engine, and so speaks for no directory. */
export function isEngineProxy(listener: Listener): boolean {
  return ENGINE_PROXY.test(listener.process ?? "");
}

/** The socket is there, but its process is another user's, or beyond this system's view. */
export function isHidden({ pid, container }: Listener): boolean {
  return pid === undefined && !container;
}

/** Where the listener works, if that says anything: daemons move to `/`, and a proxy is not the server. */
export function tellingDirectory(listener: Listener): string | undefined {
  const isBareProxy = !listener.container && isEngineProxy(listener);
  return listener.directory === "/" || isBareProxy ? undefined : listener.directory;
}

export function asStranger(listener: Listener): Stranger {
  const { port, pid, user, process, container } = listener;
  return { port, pid, user, process, directory: tellingDirectory(listener), containerId: container?.id };
}
