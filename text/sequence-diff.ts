import { diffArrays } from "diff";

/** A run of items that gives way to another. Each end is the index past the last item. */
export interface Replacement {
  readonly oldStart: number;
  readonly oldEnd: number;
  readonly newStart: number;
  readonly newEnd: number;
}

// Myers's algorithm takes up to items × edits steps. These limit steps and not time, so that a diff
// reads the same on every machine.
const MAX_EDITS = 1000;
const MAX_STEPS = 20_000_000;

/** The replacements that turn one sequence into the other: the smallest, unless very many items moved. */
export function replacementsBetween(before: readonly string[], after: readonly string[]): Replacement[] {
  const replacements: Replacement[] = [];
  let [oldStart, newStart] = [0, 0];
  const keep = (oldEnd: number, newEnd: number): void => {
    if (oldEnd > oldStart || newEnd > newStart) replacements.push({ oldStart, oldEnd, newStart, newEnd });
    [oldStart, newStart] = [oldEnd + 1, newEnd + 1];
  };
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const [old, next] = [before.slice(head, before.length - tail), after.slice(head, after.length - tail)];

  [oldStart, newStart] = [head, head];
  for (const [oldIndex, newIndex] of keptItems(old, next)) keep(head + oldIndex, head + newIndex);
  keep(head + old.length, head + next.length);
  return replacements;
}

/** The two indexes of each item of a longest common subsequence. None, if that is too costly to find. */
function* keptItems(before: readonly string[], after: readonly string[]): Generator<[number, number]> {
  // An item that only one side has cannot be kept. Without those, most large changes need few edits.
  const inAfter = new Set(after);
  // Numbers compare in one step, however long the items are.
  const ids = new Map(before.map((item, index) => [item, index]));
  const shared = (items: readonly string[]): { id: number; index: number }[] =>
    items.flatMap((item, index) => {
      const id = ids.get(item);
      return id !== undefined && inAfter.has(item) ? [{ id, index }] : [];
    });
  const [old, next] = [shared(before), shared(after)];
  const runs = diffArrays(old, next, {
    comparator: (a, b) => a.id === b.id,
    maxEditLength: Math.min(MAX_EDITS, MAX_STEPS / (old.length + next.length)),
  });
  let position = 0;
  for (const { added, removed, count, value } of runs ?? []) {
    if (added) continue;
    // A run that is kept has the new side's items.
    for (const [offset, { index }] of removed ? [] : value.entries())
      yield [old[position + offset]?.index ?? 0, index];
    position += count;
  }
}
