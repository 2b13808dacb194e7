import { digestOfText } from "../../base/digest.ts";
import { cached, lookup } from "../../base/records.ts";
import { hostOf } from "../../base/text.ts";
import type { Loop, Piece } from "../../schema/rules/template.ts";
import { isStaying, type ZoneEntry } from "../entries.ts";
import type { Workspace } from "../workspace.ts";
import { type FileTemplate, templatesOf } from "./templates.ts";

/** Renders config files from the zones as they stand when it first looks. */
export class Renderer {
  readonly #loops = new Map<Loop, string | null>();
  readonly #digests = new Map<string, string>();

  constructor(private readonly workspace: Workspace) {}

  /** The digest of each file that the zone should have. */
  filesOf(entry: ZoneEntry): Record<string, string> | undefined {
    const templates = this.#templatesOf(entry);
    if (templates.length === 0) return undefined;
    return Object.fromEntries(templates.map((file) => [file.name, this.#render(file, entry)]));
  }

  /** The files that it has wrong, lacks, or should no longer have. */
  staleFiles(entry: ZoneEntry): readonly FileTemplate[] {
    const { files, disposition } = entry.zone;
    if (disposition === "expunged") return [];
    const templates = this.#templatesOf(entry);
    const dropped = Object.keys(files ?? {}).filter((name) => !templates.some((file) => file.name === name));
    return [
      ...templates.filter((file) => lookup(files ?? {}, file.name) !== this.#render(file, entry)),
      ...dropped.map((name) => ({ name, reloads: true, template: [] })),
    ];
  }

  #templatesOf({ zone }: ZoneEntry): FileTemplate[] {
    return templatesOf(this.workspace.revision(zone.revision));
  }

  #render({ template }: FileTemplate, entry: ZoneEntry): string {
    const text = template
      .map((node) =>
        node.kind === "loop" ? (this.#loop(node, entry) ?? fill(node.otherwise, entry)) : fill([node], entry),
      )
      .join("");
    const digest = cached(this.#digests, text, () => digestOfText(text));
    this.workspace.files.set(digest, text);
    return digest;
  }

  /** A service sees all of its own zones, since they may need each other in order to turn healthy. */
  #loop(loop: Loop, reader: ZoneEntry): string | null {
    return cached(this.#loops, loop, () => {
      const isListed = (entry: ZoneEntry): boolean =>
        isStaying(entry) && (loop.service === reader.zone.service || entry.zone.published === true);
      const hasPorts = ({ zone }: ZoneEntry): boolean =>
        loop.body.every((piece) => piece.kind !== "port" || Object.hasOwn(zone.ports, piece.port));
      const zones = (this.workspace.services.get(loop.service)?.zones ?? [])
        .filter(isListed)
        .filter(hasPorts);
      // Sorted, so that the text does not depend on the order in which zones came.
      return zones.length === 0
        ? null
        : zones
            .map((entry) => fill(loop.body, entry))
            .sort()
            .join(loop.separator);
    });
  }
}

function fill(pieces: readonly Piece[], { zone, home }: ZoneEntry): string {
  const fields = {
    address: zone.address,
    host: hostOf(zone.address),
    id: zone.id,
    service: zone.service,
    sled: home.name,
  };
  return pieces
    .map((piece) =>
      piece.kind === "text"
        ? piece.text
        : piece.kind === "port"
          ? lookup(zone.ports, piece.port)
          : fields[piece.field],
    )
    .join("");
}
