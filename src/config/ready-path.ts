export const A_READY_PATH = "a path that starts with / and has no spaces, such as /health";

/**
 * The path as it goes into an HTTP request line: a space or a line break would end it there, so
 * those are refused, what is not ASCII is percent-encoded, and a fragment is left out.
 */
export function parseReadyPath(text: string): string | undefined {
  if (!/^\/[^\s\p{Cc}\p{Cs}]*$/u.test(text)) return undefined;
  return text.replace(/#.*/, "").replace(/[^!-~]+/g, encodeURIComponent);
}
