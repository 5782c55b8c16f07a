// Downloads all that releasing and its tests take from npm, so that both can then run offline.
import { fetchRuntime } from "./cross-compile";
import { ALL_PLATFORMS } from "./platforms";

for (const platform of ALL_PLATFORMS) fetchRuntime(platform);
