export { parseShellLine, type Word } from "../shell/parse";
