import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { must } from "../../base/errors.ts";
import { compareText, lookup, sortedEntries } from "../../base/records.ts";
import { endpointOf, listSome, printable } from "../../base/text.ts";
import type { Snapshot } from "../../db/snapshot.ts";
import { COLLECT_TIMEOUT_MS } from "../../inventory/collect.ts";
import type { DiscoveryGroup } from "../../schema/api/views.ts";
import { type Blueprint, type PlacedZone, zonesOf } from "../../schema/blueprint.ts";
import { type Failure, fail, notFound, type Result } from "../../schema/failure.ts";
import { isServingView, type ZoneView, zoneViews } from "../../schema/zone-view.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";
import { type Page, type PageRequest, pageOfSorted } from "./paging.ts";

export function findZone(target: Blueprint, ref: string): Result<PlacedZone> {
  const found: PlacedZone[] = [];
  const start = ref.toLowerCase();
  for (const placed of zonesOf(target)) if (placed.zone.id.startsWith(start) && found.push(placed) > 2) break;
  if (found.length > 1)
    return fail(
      "ambiguous_reference",
      `"${ref}" could be ${listSome(
        found.map(({ zone }) => zone.id),
        undefined,
        2,
      )}. Give more of the id.`,
    );
  return found[0]
    ? E.right(found[0])
    : fail("not_found", `The target has no zone "${printable(ref)}". \`planner zone list\` shows their ids.`);
}

export function viewOfZone({ target, inventory }: Snapshot, ref: string): Result<ZoneView> {
  return pipe(
    findZone(target, ref),
    E.map(({ sledName, sled, zone }) => {
      const [view] = zoneViews(
        { ...target, sleds: { [sledName]: sled } },
        inventory,
        (other) => other === zone,
      );
      return must(view, "zone");
    }),
  );
}

export function pageOfZones(
  { target, inventory, policy }: Snapshot,
  query: PageRequest & { service?: string; sled?: string },
): Result<Page<ZoneView>> {
  const { service, sled, page = "" } = query;
  if (sled !== undefined && !lookup(policy.sleds, sled))
    return notFound("sled", sled, Object.keys(policy.sleds));
  const keyOf = (zone: { service: string; id: string }, on: string): string =>
    `${on} ${zone.service} ${zone.id}`;
  const bySled = function* (): Generator<ZoneView> {
    for (const name of sled === undefined ? Object.keys(target.sleds).sort() : [sled]) {
      const record = lookup(target.sleds, name);
      // "!" sorts just after the space that ends a sled's name in a key.
      if (!record || `${name}!` < page) continue;
      const views = [
        ...zoneViews(
          { ...target, sleds: { [name]: record } },
          inventory,
          (zone) => (service ?? zone.service) === zone.service,
        ),
      ];
      yield* views.sort((a, b) => compareText(keyOf(a, name), keyOf(b, name)));
    }
  };
  const found = pageOfSorted(bySled(), query, (zone) => keyOf(zone, zone.sled));
  const isUnknown =
    service !== undefined && !page && found.items.length === 0 && !lookup(policy.services, service);
  return isUnknown ? notFound("service", service, Object.keys(policy.services)) : E.right(found);
}

export function readZoneLog(
  { agents }: Context,
  { target, policy }: Snapshot,
  ref: string,
  lines: number,
): Operation<{ zone_id: string; output: string }> {
  return pipe(
    TE.fromEither(findZone(target, ref)),
    TE.flatMap(({ sledName, zone }) => {
      const { spec } = must(lookup(policy.sleds, sledName), "sled");
      const request = { params: { zone_id: zone.id }, query: { lines }, timeoutMs: COLLECT_TIMEOUT_MS };
      return pipe(
        () => agents.call(sledName, spec, "GET /v1/zones/{zone_id}/logs", request),
        TE.mapLeft((failure) => (failure.code === "not_found" ? failure : outputWithheld(sledName, failure))),
      );
    }),
    TE.map((answer) => answer.value),
  );
}

function outputWithheld(sledName: string, { message }: Failure): Failure {
  return { code: "unreachable", message: `Sled ${sledName} did not give the zone's output: ${message}.` };
}

/** One group for each port of each zone that serves and is not about to stop. */
export function discover(
  { target, inventory, policy }: Snapshot,
  only: { service?: string; port?: string },
): DiscoveryGroup[] {
  const groups: DiscoveryGroup[] = [];
  for (const zone of zoneViews(target, inventory, ({ service }) => (only.service ?? service) === service)) {
    const sled = lookup(policy.sleds, zone.sled);
    if (
      zone.disposition !== "in_service" ||
      zone.leaving ||
      !isServingView(zone) ||
      sled?.policy === "expunged"
    )
      continue;
    const sledLabels = Object.entries(sled?.spec.labels ?? {}).map(([key, value]) => [
      `__meta_planner_sled_label_${key.replace(/\W/g, "_")}`,
      value,
    ]);
    for (const [port, number] of sortedEntries(zone.ports)) {
      if ((only.port ?? port) !== port) continue;
      const labels = {
        service: zone.service,
        sled: zone.sled,
        zone_id: zone.id,
        port,
        ...Object.fromEntries(sledLabels),
      };
      groups.push({ targets: [endpointOf(zone.address, number)], labels });
    }
  }
  return groups;
}
