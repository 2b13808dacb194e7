export interface Page<T> {
  readonly items: T[];
  readonly next_page: string | null;
}

export interface PageRequest {
  readonly limit: number;
  readonly page?: string;
}

/** A page of rows that were fetched one past the limit. The token is the last row's key. */
export function pageOfRows<T>(
  rows: readonly T[],
  limit: number,
  keyOf: (row: T) => string | number,
): Page<T> {
  const items = rows.slice(0, limit);
  const last = items.at(-1);
  return { items, next_page: rows.length > limit && last ? String(keyOf(last)) : null };
}

/** A page of things that come in the order of their keys. Changes between pages skip and repeat nothing else. */
export function pageOfSorted<T>(
  all: Iterable<T>,
  { limit, page }: PageRequest,
  keyOf: (item: T) => string,
): Page<T> {
  const rows: T[] = [];
  for (const item of all) {
    if ((page === undefined || keyOf(item) > page) && rows.push(item) > limit) break;
  }
  return pageOfRows(rows, limit, keyOf);
}

/** A malformed page token reads as 0. No row comes before that, so it gives an empty page. */
export function numberInToken(page: string | undefined): number | undefined {
  return page === undefined ? undefined : /^\d{1,9}$/.test(page) ? Number(page) : 0;
}
