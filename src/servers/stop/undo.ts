export { stopLaunches as undo } from "./stop";
