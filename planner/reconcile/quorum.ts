import { must } from "../../base/errors.ts";
import { majorityOf } from "../../schema/membership.ts";
import type { Reason } from "../../schema/reason.ts";
import { isHealthy, isStaying, type ZoneEntry } from "../entries.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import { Cluster, memberFor } from "./cluster.ts";
import { restartInPlace } from "./restart-in-place.ts";
import { type SortedZones, sortZones, surplusUrgency } from "./sort-zones.ts";
import { reportShortfall, type Turn } from "./turn.ts";

/** Founds a cluster with all its members, and after that changes it by one member at a time. */
export function reconcileQuorum(turn: Turn): void {
  const { workspace, service } = turn;
  const { membership } = service.service;
  if (service.zones.some(({ home }) => home.contact === "foreign")) return;
  if (service.wanted === 0) {
    for (const entry of service.zones) workspace.expunge(entry, { code: "scaled_down", want: 0 });
    workspace.editService(service, { membership: undefined });
    return;
  }
  if (!membership) {
    if (turn.mayAdd) found(turn);
    return;
  }
  const cluster = new Cluster(turn, membership);
  const sorted = sortZones(turn);
  if (!finishChange(turn, cluster)) startChange(turn, cluster, sorted);
  if (turn.mayRoll) restartInPlace(turn, [...sorted.restartable].filter(isStaying));
}

function found(turn: Turn): void {
  const { workspace, placer, service } = turn;
  const reasonFor = (have: number): Reason => ({ code: "below_replicas", have, want: service.wanted });
  const { added, shortfall } = placer.addReplicas(service, service.wanted, [], reasonFor);
  if (shortfall) {
    for (const entry of added) placer.discard(service, entry);
    reportShortfall(turn, service.wanted, shortfall);
    return;
  }
  const members = added.map((entry, index) => memberFor(turn, entry, index + 1, "founder"));
  const coordinator_id = must(members[0], "founder").zone_id;
  const cluster_id = workspace.random.id();
  workspace.editService(service, {
    membership: {
      cluster_id,
      generation: 1,
      next_member: members.length + 1,
      coordinator_id,
      members,
      departing: [],
    },
  });
}

/** Sees a change that is under way to its end. Returns whether there was one. */
function finishChange({ workspace }: Turn, cluster: Cluster): boolean {
  const { joiner, membership, observation } = cluster;
  if (!joiner && membership.departing.length === 0) return false;
  const zone = joiner && cluster.zoneOf(joiner);
  if (joiner && !zone) {
    cluster.remove(joiner);
  } else if (joiner && observation?.members?.includes(joiner.id)) {
    cluster.change({
      members: membership.members.map((member) =>
        member === joiner ? { ...member, stage: "joined" } : member,
      ),
    });
  } else if (joiner && zone && cluster.dead && observation?.members) {
    // A cluster with a dead member may refuse new ones, and the dead one cannot go while this waits.
    workspace.expunge(zone, { code: "join_withdrawn" });
    cluster.remove(joiner);
  } else if (cluster.isAsPlanned) {
    cluster.change({ departing: [] });
  } else {
    cluster.awaitObservation();
  }
  return true;
}

/** Dead members go first, then surplus ones. Only then is one added. */
function startChange(turn: Turn, cluster: Cluster, sorted: SortedZones): void {
  const { wanted } = turn.service;
  const { dead, size } = cluster;
  const failingMover = [...sorted.go.keys()].find(({ condition }) => condition === "failing");
  if (!dead && size === wanted && sorted.go.size === 0) return;
  if (!cluster.hasMajority) cluster.awaitMajority();
  else if (!cluster.isAsPlanned) cluster.awaitObservation();
  else if (dead) cluster.remove(dead);
  else if (failingMover || size > wanted) shrink(turn, cluster, sorted, failingMover);
  else grow(turn, cluster, sorted);
}

function shrink(
  { workspace, service }: Turn,
  cluster: Cluster,
  sorted: SortedZones,
  failingMover?: ZoneEntry,
): void {
  const candidates = sorted.go.size > 0 ? [...sorted.go.keys()] : service.zones.filter(isStaying);
  const [chosen] = inRemovalOrder(service, candidates, surplusUrgency(sorted));
  const entry = must(failingMover ?? chosen, "member to remove");
  const cause = sorted.go.get(entry);
  const left = cluster.healthy - (isHealthy(entry) ? 1 : 0);
  const needed =
    cause && !failingMover
      ? Math.max(service.wanted, majorityOf(cluster.size - 1))
      : majorityOf(cluster.size - 1);
  if (left < needed) {
    cluster.awaitMajority();
    return;
  }
  const reason: Reason = cause
    ? { code: "replaced", cause, failing: entry === failingMover }
    : { code: "scaled_down", want: service.wanted };
  workspace.editZone(entry, { leaving: "to_stop", published: undefined }, reason);
  cluster.remove(
    must(
      cluster.membership.members.find(({ zone_id }) => zone_id === entry.zone.id),
      "member",
    ),
  );
}

function grow(turn: Turn, cluster: Cluster, sorted: SortedZones): void {
  const { workspace, placer, service } = turn;
  const { size, membership } = cluster;
  // The newcomer counts before it runs. From one member to two there is no way around that.
  const isStarting = service.zones.some((entry) => isStaying(entry) && entry.condition === "starting");
  if (isStarting || (size > 1 && cluster.healthy < majorityOf(size + 1))) {
    cluster.awaitMajority();
    return;
  }
  const [cause] = sorted.go.values();
  const reason: Reason =
    size >= service.wanted && cause
      ? { code: "replacement", cause }
      : { code: "below_replicas", have: size, want: service.wanted };
  const { added, shortfall } = placer.addReplicas(service, 1, sorted.keep, () => reason);
  if (shortfall) reportShortfall(turn, service.wanted - sorted.keep.length, shortfall);
  for (const [entry, why] of shortfall && !shortfall.isPassing ? sorted.go : []) {
    if (why === "rebalance") workspace.editZone(entry, { moving: undefined }, { code: "move_cancelled" });
  }
  for (const entry of added) {
    const members = [...membership.members, memberFor(turn, entry, membership.next_member, "joining")];
    cluster.change({ members, next_member: membership.next_member + 1 });
  }
}
