import type { Platform } from "./types";

function choose(): Platform {
  if (process.platform === "darwin") return (require("./macos") as typeof import("./macos")).macos;
  if (process.platform === "win32") return (require("./windows") as typeof import("./windows")).windows;
  return (require("./linux") as typeof import("./linux")).linux;
}

export const platform = choose();
