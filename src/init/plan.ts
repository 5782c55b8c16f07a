import type { Hint } from "../common/failure";
import type { Stack } from "../stack/stack";
import type { Names } from "./names";
import type { Order } from "./order";
import type { Wiring } from "./wiring";

/** What is decided about a new project file before it is written. */
export interface Plan {
  stack: Stack;
  order: Order;
  names: Names;
  wiring: Wiring;
}

/** What happens in a second worktree without an edit, the worst first. */
export const HARMS = ["cannot start", "wrong server", "in doubt", "wrong server in tests", "none"] as const;

/** Something that the project file cannot do, and that is left to the user. */
export interface Edit {
  harm: (typeof HARMS)[number];
  problem: string;
  hint?: Hint;
}
