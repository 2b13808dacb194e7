import { isDeepStrictEqual } from "node:util";
import { lookup } from "../../base/records.ts";
import { allZones, asJson } from "../support/values.ts";

/**
 * Where two plans from one parent decide differently. Each difference has an `aspect`, the two values, and
 * the service and zone that it is about. Ids, reasons, wording and order are left out.
 */
export function differencesBetween({ parent, input, released, ours }) {
  const differences = [];
  const compare = (aspect, about, valueIn) => {
    const values = { released: valueIn(released) ?? null, ours: valueIn(ours) ?? null };
    const isSame =
      values.released === values.ours || isDeepStrictEqual(asJson(values.released), asJson(values.ours));
    if (!isSame) differences.push({ aspect, ...about, ...values });
    return isSame;
  };
  let hasSameFiles = true;
  const before = allZones(parent);
  const isNew = ({ id }) => !before.some((zone) => zone.id === id);
  // Whether a zone may be listed decides nothing while no other service would list it.
  const hasReaders = (listed) =>
    [
      ...allZones(ours.blueprint).filter(({ disposition }) => disposition === "in_service"),
      ...Object.entries(ours.blueprint.services).map(([service, { revision }]) => ({ service, revision })),
    ].some(
      ({ service, revision }) =>
        service !== listed && listIn(ours.blueprint.revisions[revision])?.listed === listed,
    );

  for (const zone of before) {
    const about = { service: zone.service, zone };
    const of = (read) => (plan) => read(zoneIn(plan, zone.id), plan.blueprint);
    if (!compare("fate", about, (plan) => fateOf(zone, zoneIn(plan, zone.id)))) continue;
    if (zoneIn(ours, zone.id)?.disposition !== "in_service") continue;
    if (zoneIn(ours, zone.id).leaving !== "to_stop")
      compare(
        "revision",
        about,
        of(({ revision }) => revision),
      );
    compare("slot", about, of(slotOf));
    if (hasReaders(zone.service)) compare("listing", about, of(listingOf));
    compare(
      "moving",
      about,
      of(({ moving }) => moving),
    );
    compareFiles(about, (plan) => zoneIn(plan, zone.id));
  }

  function compareFiles(about, find) {
    const textIn = (plan) => plan.blueprint.files[find(plan).files?.peers];
    // Files that say what their own blueprint lists differ only as the listed zones do, which are compared.
    // The released planner knows no suspension.
    const isCurrentIn = (plan) => textIn(plan) === renderingFor(plan.blueprint, find(plan), plan === ours);
    if (textIn(released) === textIn(ours)) return;
    hasSameFiles = false;
    const wasKept = (plan) => about.zone && find(plan).files?.peers === about.zone.files?.peers;
    compare("files", about, (plan) =>
      isCurrentIn(plan) ? "current" : wasKept(plan) ? "kept" : textIn(plan),
    );
  }

  for (const service of Object.keys(input.policy.services)) {
    const about = { service };
    const added = ({ blueprint }) =>
      allZones(blueprint).filter((zone) => zone.service === service && isNew(zone));
    const record = ({ blueprint }) => lookup(blueprint.services, service);
    const isAlike =
      compare("added", about, (plan) => added(plan).map(({ revision }) => revision)) &&
      compare("places", about, (plan) =>
        added(plan)
          .map((zone) => JSON.stringify(slotOf(zone)))
          .sort(),
      );
    if (isAlike) for (const at of added(ours).keys()) compareFiles(about, (plan) => added(plan)[at]);
    compare("rollout", about, (plan) => {
      const { failing, fallback, membership, started, ...rest } = record(plan);
      return { ...rest, ...(isAlike && { started }) };
    });
    compare("failing", about, (plan) => record(plan).failing === true);
    compare("fallback", about, (plan) => revertsTo(record(plan), plan.blueprint));
    if (isAlike) compare("membership", about, (plan) => membershipOf(record(plan), (id) => isNew({ id })));
  }

  compare("sleds", {}, ({ blueprint }) =>
    Object.entries(blueprint.sleds).map(([name, { id, zones, generation, ...sled }]) => ({ name, ...sled })),
  );
  compare("unseen restarts", {}, ({ blueprint }) =>
    allZones(blueprint)
      .filter(
        ({ sled, started_at, disposition }) =>
          disposition === "in_service" && started_at > lookup(blueprint.sleds, sled).generation,
      )
      .map(({ id }) => id),
  );
  compare("pools", {}, ({ blueprint }) => blueprint.pools);
  compare("conflicts", {}, ({ report }) => report.conflicts);
  compare("warnings", {}, ({ report }) => report.warnings.map((it) => JSON.stringify(it)).sort());
  // Generations and the verdict follow from all the above, so they say something new only if that is alike.
  if (hasSameFiles && differences.every(({ aspect }) => aspect === "warnings")) {
    compare("generations", {}, ({ blueprint }) =>
      Object.values(blueprint.sleds).map((sled) => sled.generation),
    );
    if (released.report.state !== ours.report.state) compare("verdict", {}, verdictOf);
  }
  return differences;
}

export function zoneIn({ blueprint }, id) {
  for (const [sled, { zones }] of Object.entries(blueprint.sleds)) {
    const zone = zones.find((other) => other.id === id);
    if (zone) return { ...zone, sled };
  }
}

export function fateOf(before, after) {
  if (!after) return "pruned";
  if (after.disposition === "expunged") return after.ready_for_cleanup ? "gone" : "expunged";
  if (after.leaving === "to_stop") return "leaving";
  if (after.started_at !== before.started_at) return "restarted";
  if (after.leaving) return "withdrawn";
  return after.revision === before.revision ? "kept" : "retuned";
}

function slotOf({ sled, address, ports, disk_id }) {
  return { sled, address, port: ports.main, disk_id };
}

function listingOf({ published, suspended }) {
  if (!published) return "unlisted";
  return suspended ? "suspended" : "listed";
}

/** The service that a revision's one file lists, if it has such a file. */
export function listIn({ files: { peers } }) {
  return peers && { listed: /#each (\w+)/.exec(peers.template)[1], reloads: peers.reload !== undefined };
}

/** What a zone's file should say, going by the zones of this blueprint. */
export function renderingFor(blueprint, reader, heedsSuspension = true) {
  const list = listIn(blueprint.revisions[reader.revision]);
  const isListed = (zone) =>
    list.listed === reader.service
      ? zone.leaving !== "to_stop"
      : zone.published && !(heedsSuspension && list.reloads && zone.suspended);
  const { incarnation } = (list && lookup(blueprint.services, list.listed)) ?? {};
  return (
    list &&
    allZones(blueprint)
      .filter((zone) => zone.service === list.listed && zone.incarnation === incarnation)
      .filter((zone) => zone.disposition === "in_service" && isListed(zone))
      .map(({ address, ports }) => `${address}:${ports.main} `)
      .sort()
      .join("")
  );
}

/** The released planner kept a fallback only if `auto_revert` could use it. */
function revertsTo({ rules, revision, fallback }, { revisions }) {
  const [wanted, old] = [revisions[revision], revisions[fallback]];
  const canReturn = old?.storage === wanted.storage && !old.quorum === !wanted.quorum;
  return rules.update.auto_revert && canReturn ? fallback : undefined;
}

function membershipOf({ membership }, isNew) {
  if (!membership) return undefined;
  const { generation, coordinator_id, members, departing, former = [] } = membership;
  const nameOf = (id) => (isNew(id) ? "new" : id);
  const namesOf = (some) => some.map(({ id, zone_id, stage }) => `${id} ${nameOf(zone_id)} ${stage}`);
  return {
    generation,
    coordinator: nameOf(coordinator_id),
    members: namesOf(members),
    departing: namesOf(departing),
    former: namesOf(former),
  };
}

/** A plan that writes only new optional fields is "progressing" for that alone, so this goes by its waits. */
function verdictOf({ report: { waiting } }) {
  if (waiting.some(({ outlook }) => outlook === "soon")) return "progressing";
  return waiting.every(({ outlook }) => outlook === "harmless") ? "converged" : "stuck";
}
