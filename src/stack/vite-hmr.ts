// As the middleware of another server, Vite opens a port of its own for hot reloading, the same in every worktree.
import { type Hint, toCopy } from "../common/failure";

export const VITE_HMR_PORT = 24678;

export const CURE_FOR_VITE_HMR: Hint = [
  "in the options of Vite's createServer, add this beside middlewareMode:",
  toCopy("hmr: { port: Number(process.env.PORT || 4678) + 20000 }"),
];
