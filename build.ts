import { version } from "./package.json";
import { compile } from "./scripts/compile";

compile({ entry: "src/main.ts", outfile: "dist/port-selector", version });
