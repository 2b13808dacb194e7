import { countOf } from "../../base/records.ts";
import { majorityOf } from "../../schema/membership.ts";
import { type Cluster, clusterOf } from "../view/cluster.ts";
import {
  isCurrent,
  isProven,
  isStaying,
  isStopping,
  wasNeverProven,
  type ZoneEntry,
} from "../view/entries.ts";
import { isExpendable, type Rollout } from "../view/rollout.ts";

export interface Limits {
  readonly surge: number;
  readonly maxUnavailable: number;
}

export function limitsOf({ service, wanted }: Rollout): Limits {
  const resolve = (limit: string, round: (count: number) => number): number =>
    limit.endsWith("%") ? round((wanted * Number.parseInt(limit, 10)) / 100) : Number(limit);
  const { surge, max_unavailable } = service.record.rules.update;
  return { surge: resolve(surge, Math.ceil), maxUnavailable: resolve(max_unavailable, Math.floor) };
}

/** What a service can spare at this point of a plan, whatever the causes. Only proven zones count toward it. */
export class Budget {
  /** How many zones are proven, less those that have been taken down since. */
  #proven: number;
  /** How many must stay proven when one goes down with no successor up. */
  readonly #floorInPlace: number;
  /** How many zones are staying, proven or not. */
  #staying: number;
  /** How many more zones must go down before the wanted revision is being tried. */
  #trialsNeeded: number;
  readonly hasStartingZones: boolean;

  /** `awaitsRoom` says that a zone on the wanted revision will be added without any other going down. */
  constructor(
    private readonly rollout: Rollout,
    awaitsRoom: boolean,
  ) {
    const { service, wanted } = rollout;
    this.#proven = service.tally.proven;
    this.#staying = service.tally.staying;
    // Zones that have no place are not down: waiting for them would stop every change.
    const placed = Math.min(wanted, this.#staying + service.tally.lingering);
    // A per-sled zone on a draining sled is not spare: no other does its work.
    const expected = service.record.rules.per ? Math.max(placed, this.#staying) : placed;
    const allowance = Math.max(1, limitsOf(rollout).maxUnavailable);
    const cluster = clusterOf(service);
    this.#floorInPlace = Math.max(expected - allowance, cluster ? floorOf(cluster, this.#proven) : 0);
    this.hasStartingZones = service.tally.starting > 0;
    this.#trialsNeeded = rollout.verdict === "untried" && !awaitsRoom ? trialsNeeded(rollout, cluster) : 0;
  }

  /** Whether the service has all the proven zones that it wants without this one. */
  isRedundant(zone: ZoneEntry): boolean {
    return this.#provenWithout(zone) >= this.rollout.wanted;
  }

  /**
   * Trade only for something better. While the wanted revision is failing, no zone that was ever proven is
   * given up for it. While it is untried, only as many are as it takes to try it.
   */
  mayTrade(zone: ZoneEntry): boolean {
    return isExpendable(zone, this.rollout) || (!this.rollout.blocker && this.#trialsNeeded > 0);
  }

  /**
   * For a zone that gives way to a new one. One that is silent or unproven may be serving, so it waits until
   * the others are enough. One that fails after it was proven may come back, so it waits for its successor to exist.
   */
  mayReplace(zone: ZoneEntry, maxUnavailable: number): boolean {
    if (zone.stage.kind === "failing")
      return wasNeverProven(zone) || this.#staying > this.rollout.wanted - maxUnavailable;
    return this.#provenWithout(zone) >= this.rollout.wanted - (isProven(zone) ? maxUnavailable : 0);
  }

  /** For a zone that goes down where it is. One that is down already costs nothing, and a silent one is left alone. */
  mayTakeDown(zone: ZoneEntry): boolean {
    const { kind } = zone.stage;
    if (kind === "failing" || kind === "withdrawn") return true;
    return kind !== "silent" && this.#provenWithout(zone) >= this.#floorInPlace;
  }

  /** Call it before the zone is edited. */
  spend(zone: ZoneEntry, fate: "stops" | "takes_revision" | "restarts"): void {
    this.#proven = this.#provenWithout(zone);
    if (fate === "stops") this.#staying--;
    // The room that a zone leaves goes to one on the wanted revision.
    if (fate !== "restarts") this.#trialsNeeded--;
  }

  get staying(): number {
    return this.#staying;
  }

  #provenWithout(zone: ZoneEntry): number {
    return this.#proven - (isProven(zone) ? 1 : 0);
  }
}

/**
 * One zone is enough to try a revision. But members of a cluster that has lost its majority may be unable to
 * turn healthy alone, so when the operator orders a restart, enough of them restart to make one.
 */
function trialsNeeded({ service }: Rollout, cluster: Cluster | undefined): number {
  const { zones, record } = service;
  const isOrdered =
    cluster && zones.some((zone) => isStaying(zone) && zone.revision.spec.restarts !== record.restarts);
  const enough = isOrdered ? Math.max(1, majorityOf(cluster.size) - service.tally.proven) : 1;
  return enough - countOf(zones, (zone) => isStopping(zone) || (isStaying(zone) && isCurrent(zone, service)));
}

function floorOf({ size, isChanging }: Cluster, proven: number): number {
  // A cluster of one or two has no member to spare. It takes turns all the same, or could never change.
  const floor = size <= 2 ? size - 1 : majorityOf(size);
  return isChanging ? Math.max(floor, proven) : floor;
}
