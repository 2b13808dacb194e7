import { must } from "../../base/errors.ts";
import { lookup } from "../../base/records.ts";
import { type Member, type Membership, majorityOf, nextChange } from "../../schema/membership.ts";
import type { ReconcileContext } from "../context.ts";
import { readersAreUpToDate } from "../gate/readers.ts";
import type { Random } from "../random.ts";
import { movingMembers } from "../strategies/quorum.ts";
import { type Cluster, clusterOf } from "../view/cluster.ts";
import { isProven, isStaying, type ZoneEntry } from "../view/entries.ts";
import type { Rollout } from "../view/rollout.ts";

const MAX_FORMER = 8;

/** Makes each quorum's membership follow its zones: one member at a time, and only once the last change was seen. */
export function updateMemberships(context: ReconcileContext, random: Random): void {
  for (const rollout of context.rollouts.values()) {
    const { service, wanted, staying } = rollout;
    if (!service.revision.spec.quorum || service.zones.some(({ sled }) => sled.contact === "foreign"))
      continue;
    const known = new Set(staying);
    const added = service.zones.filter((zone) => isStaying(zone) && !known.has(zone));
    const cluster = clusterOf(service);
    if (wanted === 0 && !service.zones.some(isStaying)) {
      context.draft.editService(service, (record) => void delete record.membership);
      continue;
    }
    const membership = cluster ? nextMembership(context, rollout, cluster, added[0]) : founded(added, random);
    if (membership)
      context.draft.editService(service, (record) => void Object.assign(record, { membership }));
  }
}

function founded(zones: readonly ZoneEntry[], random: Random): Membership | undefined {
  const members = zones.map((zone, index) => memberFor(zone, index + 1, "founder"));
  if (!members[0]) return undefined;
  const coordinator_id = members[0].zone_id;
  return {
    cluster_id: random.id(),
    generation: 1,
    next_member: members.length + 1,
    coordinator_id,
    members,
    departing: [],
  };
}

function memberFor({ record, revision }: ZoneEntry, id: number, stage: Member["stage"]): Member {
  const port = must(lookup(record.ports, revision.spec.quorum?.port ?? ""), "port of a quorum");
  return { id, zone_id: record.id, address: record.address, port, stage };
}

/** Undefined if it stays as it is. */
function nextMembership(
  context: ReconcileContext,
  rollout: Rollout,
  cluster: Cluster,
  added: ZoneEntry | undefined,
): Membership | undefined {
  const { joiner, dead, retired, observation } = cluster;
  const { members, departing, next_member } = cluster.membership;
  if (added)
    return changed(cluster, {
      members: [...members, memberFor(added, next_member, "joining")],
      next_member: next_member + 1,
    });
  if (joiner && !cluster.zoneOf(joiner)) return without(cluster, joiner);
  if (joiner && observation?.members?.includes(joiner.id))
    return changed(cluster, {
      members: members.map((member) => (member === joiner ? { ...member, stage: "joined" } : member)),
    });
  if (joiner || departing.length > 0)
    return cluster.isAsPlanned
      ? changed(cluster, { departing: [] })
      : awaitObservation(context, rollout, cluster);

  if (!dead && !retired && cluster.size === rollout.wanted && movingMembers(rollout).length === 0)
    return undefined;
  if (!cluster.hasMajority) return void context.notes.serviceWaits(cluster.majorityWait);
  if (!cluster.isAsPlanned) return awaitObservation(context, rollout, cluster);
  if (dead) return without(cluster, dead);
  // A member that is removed may stop serving by itself, so its readers must have dropped it by then.
  return retired && readersAreUpToDate(context, rollout.service.name, "all_files")
    ? without(cluster, retired)
    : undefined;
}

/** The next generation. The coordinator stays for as long as it can serve. */
function changed(cluster: Cluster, changes: Partial<Membership>): Membership {
  const next = { ...cluster.membership, ...changes, generation: cluster.membership.generation + 1 };
  const able = ableToCoordinate(cluster, next.members);
  return able.includes(next.coordinator_id)
    ? next
    : { ...next, coordinator_id: able[0] ?? next.coordinator_id };
}

function ableToCoordinate(cluster: Cluster, members: readonly Member[]): string[] {
  return members.flatMap((member) => {
    const zone = cluster.zoneOf(member);
    return zone && isProven(zone) ? member.zone_id : [];
  });
}

function without(cluster: Cluster, member: Member): Membership {
  const { members, departing, former = [] } = cluster.membership;
  return changed(cluster, {
    members: members.filter((other) => other !== member),
    departing: [...departing, member],
    ...(member.stage !== "founder" && { former: [...former, member].slice(-MAX_FORMER) }),
  });
}

/** Waits for the coordinator's word, after finding one that can give it. */
function awaitObservation(
  { notes }: ReconcileContext,
  { service }: Rollout,
  cluster: Cluster,
): Membership | undefined {
  const { membership, observation, healthy, listedSize } = cluster;
  const able = ableToCoordinate(cluster, membership.members);
  if (able.length > 0 && !able.includes(membership.coordinator_id)) return changed(cluster, {});
  if (healthy < majorityOf(listedSize)) return void notes.serviceWaits(cluster.majorityWait);
  const { error, strangers = 0, members } = observation ?? {};
  const isAtOdds = members !== undefined && (strangers > 0 || !nextChange(membership, members));
  notes.serviceWaits({
    code: "membership",
    outlook: isAtOdds ? "operator" : "soon",
    service: service.name,
    generation: membership.generation,
    error: isAtOdds ? "the cluster lists other members than were planned" : error,
  });
  return undefined;
}
