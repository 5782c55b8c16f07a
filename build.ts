import { buildFromSource } from "./scripts/source-build";

buildFromSource("dist/port-selector", process);
