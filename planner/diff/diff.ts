import { lookup, namesInEither, same } from "../../base/records.ts";
import { endpointOf } from "../../base/text.ts";
import { finish, type Work } from "../../base/work.ts";
import type { Blueprint, Service, Sled, Zone } from "../../schema/blueprint.ts";
import type {
  Diff,
  DiffSummary,
  NamedChange,
  SledChange,
  ZoneAction,
  ZoneChange,
} from "../../schema/diff.ts";
import type { Member } from "../../schema/membership.ts";
import type { Reason } from "../../schema/reason.ts";
import { fieldChanges, withDigestedData } from "./fields.ts";
import { markLaunchRestarts, markResourceRestarts } from "./restart-marks.ts";

/** What differs between any two blueprints. It looks only into the sleds that they do not share. */
export function diff(from: Blueprint, to: Blueprint): Diff {
  return finish(diffing(from, to));
}

/** The same as work that can pause. */
export function* diffing(from: Blueprint, to: Blueprint): Work<Diff> {
  const sleds: SledChange[] = [];
  const files = new Map<string, NamedChange>();
  const names = changedNames(from.sleds, to.sleds);
  for (const name of names) {
    const [before, after] = [lookup(from.sleds, name), lookup(to.sleds, name)];
    const change = sledChange(name, before, after);
    if (change) sleds.push(change);
    noteFiles(from, to, before, after, files);
    yield;
  }
  const pools = changedNames(from.pools, to.pools).flatMap(
    (name) => namedChange(name, poolView(from, name), poolView(to, name)) ?? [],
  );
  const services: NamedChange[] = [];
  for (const name of changedNames(from.services, to.services)) {
    const change = serviceChange(name, from, to);
    if (change) services.push(change);
    yield;
  }
  markResourceRestarts({ services, sleds });
  return {
    from: { id: from.id, generation: from.generation },
    to: { id: to.id, generation: to.generation },
    changed: pools.length + services.length + sleds.length > 0,
    pools,
    services,
    files: [...files.values()],
    sleds,
    summary: summarize(sleds, Object.keys(to.sleds).length),
  };
}

export function changedNames<T>(
  before: Readonly<Record<string, T>>,
  after: Readonly<Record<string, T>>,
): string[] {
  if (before === after) return [];
  const names = Object.keys(after).filter((name) => !same(lookup(before, name), after[name]));
  for (const name of Object.keys(before)) if (!Object.hasOwn(after, name)) names.push(name);
  return names.sort();
}

function namedChange(
  name: string,
  before: object | undefined,
  after: object | undefined,
): NamedChange | undefined {
  const fields = fieldChanges(before, after);
  if (before && after && fields.length === 0) return undefined;
  return { name, action: !before ? "add" : after ? "change" : "remove", fields };
}

function poolView({ pools }: Blueprint, name: string): object | undefined {
  const addresses = lookup(pools, name);
  return addresses && { addresses };
}

function serviceChange(name: string, from: Blueprint, to: Blueprint): NamedChange | undefined {
  const [before, after] = [lookup(from.services, name), lookup(to.services, name)];
  const change = namedChange(name, before && serviceView(from, before), after && serviceView(to, after));
  const [old, next] = [before && from.revisions[before.revision], after && to.revisions[after.revision]];
  if (change && old && next) markLaunchRestarts(change.fields, old, next);
  return change;
}

/** A service as the operator wrote it, with the planner's own notes on it under `state`. */
function serviceView({ revisions }: Blueprint, { rules, membership, ...state }: Service): object {
  const describe = (members: readonly Member[]): object =>
    Object.fromEntries(
      members.map(({ id, address, port, stage, zone_id }) => [
        id,
        { endpoint: endpointOf(address, port), stage, zone_id },
      ]),
    );
  const cluster = membership && {
    ...membership,
    members: describe(membership.members),
    departing: describe(membership.departing),
    former: describe(membership.former ?? []),
  };
  return {
    ...rules,
    ...withDigestedData(revisions[state.revision] ?? {}),
    state,
    ...(cluster && { membership: cluster }),
  };
}

function sledChange(name: string, before: Sled | undefined, after: Sled | undefined): SledChange | undefined {
  const zones = zoneChanges(before?.zones ?? [], after?.zones ?? []);
  const change = namedChange(name, before && sledView(before), after && sledView(after));
  if (!change && zones.length === 0 && before?.generation === after?.generation) return undefined;
  return {
    ...(change ?? { name, action: "change", fields: [] }),
    from_generation: before?.generation ?? null,
    to_generation: after?.generation ?? null,
    zones,
  };
}

function sledView({ zones, generation, disks, ...settings }: Sled): object {
  return { ...settings, disks: Object.fromEntries(disks.map(({ name, ...disk }) => [name, disk])) };
}

function zoneChanges(before: readonly Zone[], after: readonly Zone[]): ZoneChange[] {
  const earlier = new Map(before.map((zone) => [zone.id, zone]));
  const changes: ZoneChange[] = [];
  for (const zone of after) {
    const was = earlier.get(zone.id);
    earlier.delete(zone.id);
    if (!same(was, zone)) changes.push(zoneChange(was, zone, actionOf(was, zone), zone.reason));
  }
  for (const zone of earlier.values()) {
    const action = zone.disposition === "expunged" ? "prune" : "expunge";
    changes.push(zoneChange(zone, zone, action, { code: action === "prune" ? "unclaimed" : "absent" }));
  }
  return changes;
}

function actionOf(was: Zone | undefined, zone: Zone): ZoneAction {
  if (zone.disposition === "expunged") {
    return was?.disposition === "in_service"
      ? "expunge"
      : zone.ready_for_cleanup
        ? "clean_up"
        : was
          ? "update"
          : "expunge";
  }
  if (was?.disposition !== "in_service") return "add";
  return was.started_at === zone.started_at ? "update" : "restart";
}

function zoneChange(was: Zone | undefined, zone: Zone, action: ZoneAction, reason: Reason): ZoneChange {
  const { id, service, address, ports } = zone;
  const discards_data =
    was?.disk_id !== undefined && was.disposition === "in_service" && (action === "expunge" || !zone.disk_id);
  return {
    id,
    service,
    action,
    address,
    ports,
    discards_data,
    reason,
    fields: was && was !== zone ? fieldChanges(was, zone) : [],
  };
}

/** One example of each rendered file that changed, since a service's zones mostly get the same change. */
function noteFiles(
  from: Blueprint,
  to: Blueprint,
  before: Sled | undefined,
  after: Sled | undefined,
  files: Map<string, NamedChange>,
): void {
  for (const zone of after?.zones ?? []) {
    const was = zone.files && before?.zones.find(({ id }) => id === zone.id)?.files;
    if (!zone.files || !was) continue;
    for (const file of namesInEither(was, zone.files)) {
      const name = `${zone.service}/${file}`;
      if (files.has(name)) continue;
      const content = (blueprint: Blueprint, digest: string | undefined) =>
        digest ? { content: blueprint.files[digest] } : undefined;
      const change = namedChange(
        name,
        content(from, lookup(was, file)),
        content(to, lookup(zone.files, file)),
      );
      if (change) files.set(name, change);
    }
  }
}

function summarize(sleds: readonly SledChange[], total: number): DiffSummary {
  const summary = { add: 0, change: 0, expunge: 0, clean_up: 0, prune: 0, unchanged_sleds: total };
  for (const sled of sleds) {
    if (sled.action !== "remove") summary.unchanged_sleds--;
    for (const { action } of sled.zones)
      summary[action === "restart" || action === "update" ? "change" : action]++;
  }
  return summary;
}
