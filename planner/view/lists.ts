import { cached, lookup } from "../../base/records.ts";
import { hostOf } from "../../base/text.ts";
import type { Loop, Piece } from "../../schema/rules/template.ts";
import { isStaying, type ServiceEntry, type ZoneEntry } from "./entries.ts";
import type { FileTemplate, RevisionEntry } from "./revision-entry.ts";
import { wantedCount } from "./slots.ts";
import type { View } from "./view.ts";

interface Rendered {
  /** The listed service's `editCount` when this was rendered. */
  readonly editCount: number;
  readonly text: string | undefined;
}

/** What zones' files should say, as the zones that they list stand now. */
export class Lists {
  readonly #ofOthers = new Map<Loop, Rendered>();
  readonly #ofSiblings = new Map<Loop, Rendered>();
  readonly #wantsZones = new Map<ServiceEntry, boolean>();

  constructor(private readonly view: View) {}

  render({ template, reloads }: FileTemplate, zone: ZoneEntry): string {
    let text = "";
    for (const node of template) {
      if (node.kind !== "loop") text += fill([node], zone);
      else text += this.#list(node, reloads, zone.record.service) ?? fill(node.otherwise, zone);
    }
    return text;
  }

  isStale(file: FileTemplate, zone: ZoneEntry): boolean {
    const digest = lookup(zone.record.files ?? {}, file.name);
    return digest === undefined || this.view.catalog.file(digest) !== this.render(file, zone);
  }

  /**
   * A service that a process on this revision would find no zone of, in a file that does not reload. An
   * `{{else}}` says that the program can do without, and so does a service that wants no zones.
   */
  emptyListIn(
    { lists }: RevisionEntry,
    reader: string,
    isExcused?: (listed: string) => boolean,
  ): string | undefined {
    return lists.find(
      ({ loop, reloads }) =>
        !reloads &&
        loop.otherwise.length === 0 &&
        loop.service !== reader &&
        this.#list(loop, reloads, reader) === undefined &&
        !this.#wantsNone(loop.service) &&
        !isExcused?.(loop.service),
    )?.loop.service;
  }

  #wantsNone(name: string): boolean {
    const service = this.view.services.get(name);
    return (
      service !== undefined && !cached(this.#wantsZones, service, () => wantedCount(this.view, service) > 0)
    );
  }

  /** Undefined if there is no zone to list. */
  #list(loop: Loop, reloads: boolean, reader: string): string | undefined {
    const service = this.view.services.get(loop.service);
    if (!service) return undefined;
    const isOwn = loop.service === reader;
    const cache = isOwn ? this.#ofSiblings : this.#ofOthers;
    const known = cache.get(loop);
    if (known?.editCount === service.editCount) return known.text;

    const hasPorts = ({ record }: ZoneEntry): boolean =>
      loop.body.every((piece) => piece.kind !== "port" || Object.hasOwn(record.ports, piece.port));
    // A service sees all of its own zones, since they may need each other in order to turn healthy.
    const zones = service.zones.filter(
      (zone) => (isOwn ? isStaying(zone) : isInList(zone, reloads)) && hasPorts(zone),
    );
    // Sorted, so that the text does not depend on the order in which zones came.
    const items = zones.map((zone) => fill(loop.body, zone)).sort();
    const text = items.length > 0 ? items.join(loop.separator) : undefined;
    cache.set(loop, { editCount: service.editCount, text });
    return text;
  }
}

/** A zone that is down for a while leaves only the files that reload. The others would cost their readers a restart. */
export function isInList({ record }: ZoneEntry, reloads: boolean): boolean {
  return record.published === true && !(reloads && record.suspended);
}

function fill(pieces: readonly Piece[], zone: ZoneEntry): string {
  let text = "";
  for (const piece of pieces) text += textOf(piece, zone);
  return text;
}

function textOf(piece: Piece, { record, sled }: ZoneEntry): string {
  if (piece.kind === "text") return piece.text;
  if (piece.kind === "port") return String(lookup(record.ports, piece.port) ?? "");
  if (piece.field === "host") return hostOf(record.address);
  return piece.field === "sled" ? sled.name : record[piece.field];
}
