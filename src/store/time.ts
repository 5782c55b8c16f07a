import type { Timestamp } from "../allocation/model";

const DATE = String.raw`(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?`;
const OFFSET = String.raw`(?<sign>[+-])(?<offsetHour>\d\d?)(?::?(?<offsetMinute>\d\d))?`;
const TIME = new RegExp(`^${DATE}(?:(?:T| +)${CLOCK} *(?:Z|UTC|GMT|${OFFSET})?)?$`, "i");

/**
 * Respells a time in RFC 3339. The year must come first, since 01/02/2026 could be either month.
 * With no zone it is UTC, as YAML and the Go tool have it.
 */
export function parseTime(text: string): Timestamp | undefined {
  const parts = TIME.exec(text)?.groups;
  if (!parts) return undefined;
  const two = (part: string): string => (parts[part] ?? "").padStart(2, "0");
  const local = `${parts.year}-${two("month")}-${two("day")}T${two("hour")}:${two("minute")}:${two("second")}`;
  const fraction = parts.fraction ? `.${parts.fraction}` : "";
  const zone = parts.sign ? `${parts.sign}${two("offsetHour")}:${two("offsetMinute")}` : "Z";

  // Date.parse rolls 30 February over into March.
  const exists = new Date(`${local}Z`).toJSON()?.startsWith(local);
  return exists && two("offsetHour") < "24" && two("offsetMinute") < "60" ? local + fraction + zone : undefined;
}
