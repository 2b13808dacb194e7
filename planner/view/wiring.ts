import { cached } from "../../base/records.ts";
import { findCycles } from "./cycles.ts";
import type { ZoneGroup } from "./entries.ts";
import type { List } from "./revision-entry.ts";
import type { View } from "./view.ts";

/** Which services list which, on any revision that they run or may start, and which come `after` which. */
export class Wiring {
  readonly #readers = new Map<string, ZoneGroup[]>();
  readonly #followers = new Map<string, string[]>();
  readonly #lists = new Map<string, List[]>();
  #restartCycles: Map<string, readonly string[]> | undefined;
  #startCycles: Map<string, readonly string[]> | undefined;

  constructor(private readonly view: View) {
    for (const group of view.removedServices.values()) this.#connect(group, group.revisionDigests);
    for (const service of view.services.values()) {
      const { revision, fallback = revision, rules } = service.record;
      this.#connect(service, new Set([revision, fallback, ...service.revisionDigests]));
      for (const dependency of rules.after) cached(this.#followers, dependency, () => []).push(service.name);
    }
  }

  /** The other services whose files list this one. */
  readersOf(name: string): readonly ZoneGroup[] {
    return this.#readers.get(name) ?? [];
  }

  isListed(name: string): boolean {
    return this.#readers.has(name);
  }

  /** The services that list this one, or come `after` it. */
  dependentsOf(name: string): string[] {
    return [...this.readersOf(name).map((reader) => reader.name), ...(this.#followers.get(name) ?? [])];
  }

  /** The services on a cycle of lists that do not reload with this one, itself included. Empty if it is on none. */
  restartCycleOf(name: string): readonly string[] {
    this.#restartCycles ??= findCycles(this.#edges(({ reloads }) => !reloads));
    return this.#restartCycles.get(name) ?? [];
  }

  /** Whether each of the two would wait for the other to start, through lists and `after`. */
  waitForEachOther(one: string, other: string): boolean {
    if (!this.#startCycles) {
      const edges = this.#edges(({ reloads, loop }) => !reloads && loop.otherwise.length === 0);
      for (const { name, record } of this.view.services.values())
        edges.set(name, [...(edges.get(name) ?? []), ...record.rules.after]);
      this.#startCycles = findCycles(edges);
    }
    const cycle = this.#startCycles.get(one);
    return cycle !== undefined && cycle === this.#startCycles.get(other);
  }

  #connect(group: ZoneGroup, digests: Iterable<string>): void {
    for (const digest of digests) {
      for (const list of this.view.catalog.revision(digest).lists) {
        cached(this.#lists, group.name, () => []).push(list);
        this.#addReader(list.loop.service, group);
      }
    }
    for (const listed of group.unlisting) this.#addReader(listed, group);
  }

  #addReader(listed: string, reader: ZoneGroup): void {
    if (listed === reader.name) return;
    const readers = cached(this.#readers, listed, () => []);
    if (readers.at(-1) !== reader) readers.push(reader);
  }

  #edges(counts: (list: List) => boolean): Map<string, string[]> {
    return new Map(
      [...this.#lists].map(([name, lists]) => [name, lists.filter(counts).map(({ loop }) => loop.service)]),
    );
  }
}
