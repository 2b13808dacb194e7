import { z } from "zod";
import { digestOf } from "../base/digest.ts";
import { must } from "../base/errors.ts";
import { cached, compareText, lookup, mapValues } from "../base/records.ts";
import { type Blueprint, type ConfigStamp, Ports, type Sled } from "./blueprint.ts";
import { Membership } from "./membership.ts";
import { Digest, Generation, Host, Id, Name } from "./scalars.ts";
import { Revision } from "./service.ts";

export const ZoneConfig = z
  .strictObject({
    id: Id,
    service: Name,
    revision: Digest,
    address: Host,
    ports: Ports,
    disk_id: Id.optional(),
    files: z.record(Name, z.string()).optional(),
    membership: Membership.optional(),
  })
  .meta({ id: "ZoneConfig" });
export type ZoneConfig = z.infer<typeof ZoneConfig>;

/** One sled's part of a blueprint, as its agent receives it. */
export const SledConfig = z
  .strictObject({
    format: z.literal(1),
    sled_id: Id,
    sled_name: Name,
    generation: Generation,
    disks: z
      .array(z.strictObject({ id: Id, name: Name }))
      .optional()
      .describe("The identity that each disk must have. Absent means no change."),
    zones: z.array(ZoneConfig),
    revisions: z.record(Digest, Revision),
  })
  .superRefine(({ zones, revisions }, context) => {
    const ids = new Set<string>();
    for (const [index, zone] of zones.entries()) {
      const message = ids.has(zone.id)
        ? "is listed twice"
        : revisions[zone.revision]
          ? ""
          : "has no revision";
      if (message) context.addIssue({ code: "custom", path: ["zones", index], message });
      ids.add(zone.id);
    }
  })
  .meta({ id: "SledConfig" });
export type SledConfig = z.infer<typeof SledConfig>;

export function configOf(
  blueprint: Pick<Blueprint, "services" | "revisions" | "files">,
  name: string,
  sled: Sled,
): SledConfig {
  const revisions: SledConfig["revisions"] = {};
  const zones: ZoneConfig[] = [];
  for (const zone of sled.zones) {
    if (zone.disposition !== "in_service") continue;
    const { id, service, revision, address, ports, disk_id } = zone;
    revisions[revision] = must(blueprint.revisions[revision], `revision ${revision}`);
    const files =
      zone.files && mapValues(zone.files, (digest) => must(blueprint.files[digest], `file ${digest}`));
    const membership = lookup(blueprint.services, service)?.membership;
    zones.push({ id, service, revision, address, ports, disk_id, files, membership });
  }
  const disks = sled.disks.filter(({ state }) => state === "active").map(({ id, name }) => ({ id, name }));
  return {
    format: 1,
    sled_id: sled.id,
    sled_name: name,
    generation: sled.generation,
    disks,
    zones,
    revisions,
  };
}

/**
 * Names a config by its content, whatever the order of its keys, zones, disks and members. A caller with
 * many configs to stamp can keep `revisionDigests` between them.
 */
export function stampOf(config: SledConfig, revisionDigests = new Map<Revision, string>()): ConfigStamp {
  const byId = <T extends { id: string | number }>(items: readonly T[]): T[] =>
    items.toSorted((a, b) => compareText(String(a.id), String(b.id)));
  const digest = digestOf({
    ...config,
    disks: config.disks && byId(config.disks),
    zones: byId(config.zones).map(({ membership, ...zone }) =>
      membership
        ? {
            ...zone,
            membership: {
              ...membership,
              members: byId(membership.members),
              departing: byId(membership.departing),
            },
          }
        : zone,
    ),
    revisions: mapValues(config.revisions, (revision) =>
      cached(revisionDigests, revision, () => digestOf(revision)),
    ),
  });
  return { sled_id: config.sled_id, generation: config.generation, digest };
}
