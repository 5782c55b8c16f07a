import { keepingOn } from "../unix/keeping";

/** macOS has no way to adopt orphans, or to make a pipe hold more than 64 KiB. */
export const keeping = keepingOn({});
