import { must } from "../../base/errors.ts";
import { majorityOf } from "../../schema/membership.ts";
import type { Reason } from "../../schema/reason.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import { type Cluster, clusterOf } from "../view/cluster.ts";
import { isFailing, isProven, type ZoneEntry } from "../view/entries.ts";
import { isExpendable, type Rollout } from "../view/rollout.ts";
import type { Intent, Move } from "./intent.ts";
import { forcedMoves, scaleDown } from "./moves.ts";

/**
 * Founds a cluster with all its members, and after that adds or retires one zone at a time. The membership
 * follows the zones, in a step of its own.
 */
export function quorum(rollout: Rollout): Intent[] {
  const { service, staying, wanted, drifts } = rollout;
  if (service.zones.some(({ sled }) => sled.contact === "foreign")) return [];
  if (wanted === 0) return scaleDown(rollout, staying);
  const cluster = clusterOf(service);
  if (!cluster) return [{ kind: "add", count: wanted, isAllOrNone: true }];

  const updates = [...drifts].flatMap(([zone, { release, stale }]): Intent[] =>
    stale.length > 0 || release !== "none" ? [{ kind: "update", zone }] : [],
  );
  return [...nextChange(rollout, cluster), ...updates];
}

/** The members that are to be replaced, as far as the rollout allows. */
export function movingMembers(rollout: Rollout): Move[] {
  return [...forcedMoves(rollout).values()].filter(({ isRelease }) => !isRelease || !rollout.blocker);
}

/** Surplus members go first. Only then is one added. */
function nextChange(rollout: Rollout, cluster: Cluster): Intent[] {
  const { joiner, dead, observation, size } = cluster;
  const joining = joiner && cluster.zoneOf(joiner);
  // A cluster with a dead member may refuse new ones, and the dead one cannot go while this one waits.
  if (joining && dead && observation?.members?.includes(joiner.id) === false)
    return [{ kind: "retire", zone: joining, reason: { code: "join_withdrawn" } }];

  const moves = movingMembers(rollout);
  if (size === rollout.wanted && moves.length === 0) return [];
  if (cluster.isChanging || !cluster.hasMajority || !cluster.isAsPlanned) return [];
  // A cluster cannot grow past a failing member, so giving that one up is what it takes to try a revision.
  const needsTrial = !rollout.isTried && !rollout.blocker;
  const failing = moves.find(({ zone }) => isFailing(zone) && (needsTrial || isExpendable(zone, rollout)));
  return [
    failing || size > rollout.wanted ? shrink(rollout, cluster, failing) : grow(rollout, cluster, moves),
  ];
}

function shrink(rollout: Rollout, cluster: Cluster, failing: Move | undefined): Intent {
  const { service, staying, wanted, drifts } = rollout;
  const moves = forcedMoves(rollout);
  // A member that is being replaced goes before one that the rollout holds back, and that before any other.
  // Otherwise the successor could be the one to go.
  const candidates =
    [movingMembers(rollout).map(({ zone }) => zone), [...moves.keys()]].find(({ length }) => length > 0) ??
    staying;
  const [first] = inRemovalOrder(service, candidates, { isOutdated: (zone) => drifts.has(zone) });
  const zone: ZoneEntry = must(failing?.zone ?? first, "member to remove");
  const cause = moves.get(zone)?.cause;
  const left = service.tally.proven - (isProven(zone) ? 1 : 0);
  const needed = Math.max(majorityOf(cluster.size - 1), cause && !failing ? wanted : 0);
  if (left < needed) return { kind: "wait", wait: cluster.majorityWait };
  const reason: Reason = cause
    ? { code: "replaced", cause, failing: failing !== undefined }
    : { code: "scaled_down", want: wanted };
  return { kind: "retire", zone, reason };
}

function grow({ staying, wanted }: Rollout, cluster: Cluster, moves: readonly Move[]): Intent {
  const [move] = moves;
  const { size, healthy } = cluster;
  // The newcomer counts before it runs. From one member to two there is no way around that.
  const isRestarting = staying.some(({ stage }) => stage.kind === "starting" || stage.kind === "withdrawn");
  if (isRestarting || (size > 1 && healthy < majorityOf(size + 1)))
    return { kind: "wait", wait: cluster.majorityWait };
  return {
    kind: "add",
    count: 1,
    succeeds: moves.map(({ zone }) => zone),
    reason: move && size >= wanted ? { code: "replacement", cause: move.cause } : undefined,
  };
}
