const MILLISECONDS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;

const BYTES = {
  TiB: 2 ** 40,
  GiB: 2 ** 30,
  MiB: 2 ** 20,
  KiB: 2 ** 10,
  TB: 1e12,
  GB: 1e9,
  MB: 1e6,
  KB: 1e3,
  B: 1,
} as const;

/** Reads `90s`, `1m30s` or `1.5 h`. A bare number other than 0 has no unit, so it is not a duration. */
export function parseDuration(text: string): number | undefined {
  const compact = text.replace(/(?<=[\da-z])\s+(?=[a-z])|(?<=[a-z])\s+/g, "").trim();
  if (compact === "0") return 0;
  if (!/^(\d+(\.\d+)?(ms|[dhms]))+$/.test(compact)) return undefined;
  let total = 0;
  for (const [, amount, unit] of compact.matchAll(/([\d.]+)(ms|[dhms])/g)) {
    total += Number(amount) * MILLISECONDS[unit as keyof typeof MILLISECONDS];
  }
  return Number.isSafeInteger(Math.round(total)) ? Math.round(total) : undefined;
}

export function formatDuration(totalMs: number): string {
  let rest = totalMs;
  let text = "";
  for (const [unit, size] of Object.entries(MILLISECONDS)) {
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text || "0s";
}

/**
 * Reads `256MiB`, `256Mi`, `256 M` or `256MB`. A lone letter is binary, as in systemd, Docker and
 * the JVM; only `kB`, `MB`, `GB` and `TB` are decimal.
 */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(ib|i|b)?|(b))?$/i.exec(text.trim());
  if (!match) return undefined;
  const [, amount, prefix, suffix, plainBytes] = match;
  if (!prefix && !plainBytes) return Number(amount) === 0 ? 0 : undefined;
  const unit = prefix ? prefix.toUpperCase() + (suffix?.toLowerCase() === "b" ? "B" : "iB") : "B";
  const total = Math.round(Number(amount) * BYTES[unit as keyof typeof BYTES]);
  return Number.isSafeInteger(total) ? total : undefined;
}

/** Exact: the shortest spelling that loses nothing. */
export function formatSize(total: number): string {
  if (total === 0) return "0B";
  const exact = Object.entries(BYTES).filter(([, size]) => total % size === 0);
  const [unit, size] = exact.reduce((best, next) => (next[1] > best[1] ? next : best));
  return `${total / size}${unit}`;
}

/** Rounded, for people. */
export function describeSize(total: number): string {
  const unit = (["TiB", "GiB", "MiB", "KiB"] as const).find((name) => total >= BYTES[name]) ?? "B";
  return `${Number((total / BYTES[unit]).toFixed(1))} ${unit}`;
}

const MAX_REMEMBERED = 10_000;

/** A large fleet spells the same few amounts very many times. */
function remembering(parse: (text: string) => number | undefined): (text: string) => number {
  const known = new Map<string, number>();
  return (text) => {
    if (known.size > MAX_REMEMBERED) known.clear();
    return known.get(text) ?? (known.set(text, parse(text) ?? Number.POSITIVE_INFINITY).get(text) as number);
  };
}

/** Of a duration that a schema has passed. */
export const millisecondsOf = remembering(parseDuration);

/** Of a size that a schema has passed. */
export const bytesOf = remembering(parseSize);
