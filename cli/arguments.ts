import { parseDuration, parseSize } from "../base/units.ts";
import { refuse } from "./stop.ts";

export function countArgument(text: string, option: string): number {
  return /^[1-9]\d{0,8}$/.test(text)
    ? Number(text)
    : refuse(`${option} must be a whole number from 1, not "${text}".`);
}

export function durationArgument(text: string, option: string): number {
  return (
    parseDuration(text) ??
    refuse(`${option} must be a duration with a unit, such as 90s or 5m, not "${text}".`)
  );
}

export function sizeArgument(text: string, option: string): number {
  return parseSize(text) || refuse(`${option} must be a size with a unit, such as 8MiB, not "${text}".`);
}

/** Without --limit, text shows 20 rows and --json shows all. */
export function limitArgument({ limit, json }: { limit?: string; json?: boolean }): number {
  return limit !== undefined ? countArgument(limit, "--limit") : json ? Number.POSITIVE_INFINITY : 20;
}
