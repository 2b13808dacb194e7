import { countOf } from "../../base/records.ts";
import type { Observation } from "../../schema/inventory.ts";
import { type Member, type Membership, majorityOf, nextChange } from "../../schema/membership.ts";
import type { ServiceWait } from "../notes.ts";
import { freshReport, isInService, isStaying, type ServiceEntry, type ZoneEntry } from "./entries.ts";

/** A quorum's membership, beside its zones and what its coordinator has seen. */
export class Cluster {
  readonly #zones: Map<string, ZoneEntry>;
  /** How many members are up. One that is being dropped from its readers' lists still votes. */
  readonly healthy: number;
  /** Only if the coordinator looked while it held this very membership. */
  readonly observation: Observation | undefined;

  constructor(
    private readonly service: ServiceEntry,
    readonly membership: Membership,
  ) {
    this.#zones = new Map(service.zones.filter(isInService).map((zone) => [zone.record.id, zone]));
    this.healthy = countOf(membership.members, (member) => this.zoneOf(member)?.evidence.kind === "proven");
    const coordinator = this.#zones.get(membership.coordinator_id);
    const observation = coordinator && freshReport(coordinator)?.observation;
    this.observation = observation?.generation === membership.generation ? observation : undefined;
  }

  get size(): number {
    return this.membership.members.length;
  }

  get hasMajority(): boolean {
    return this.healthy >= majorityOf(this.size);
  }

  get joiner(): Member | undefined {
    return this.membership.members.find(({ stage }) => stage === "joining");
  }

  /** A member whose zone has been expunged. */
  get dead(): Member | undefined {
    return this.membership.members.find((member) => !this.zoneOf(member));
  }

  /** A member whose zone has been retired, and still runs. */
  get retired(): Member | undefined {
    return this.membership.members.find((member) => this.zoneOf(member)?.stage.kind === "leaving");
  }

  /** Whether some member is on its way in or out. */
  get isChanging(): boolean {
    const { joiner, dead, retired, membership, size } = this;
    const hasNewZone = countOf(this.#zones.values(), isStaying) > size;
    return membership.departing.length > 0 || hasNewZone || (joiner ?? dead ?? retired) !== undefined;
  }

  /** Whether the cluster lists exactly the members that were planned. */
  get isAsPlanned(): boolean {
    const listed = this.observation?.members;
    if (!listed || this.observation?.strangers !== 0 || nextChange(this.membership, listed)) return false;
    return this.membership.members.every(({ id }) => listed.includes(id));
  }

  /** The size by which the cluster itself reckons its majority, as far as that is known. */
  get listedSize(): number {
    return this.observation?.members?.length ?? this.size - (this.joiner ? 1 : 0);
  }

  get majorityWait(): ServiceWait {
    const members = Math.max(this.size, this.listedSize);
    return {
      code: "majority",
      outlook: "blocked",
      service: this.service.name,
      healthy: this.healthy,
      members,
    };
  }

  zoneOf({ zone_id }: Pick<Member, "zone_id">): ZoneEntry | undefined {
    return this.#zones.get(zone_id);
  }
}

export function clusterOf(service: ServiceEntry): Cluster | undefined {
  return service.record.membership && new Cluster(service, service.record.membership);
}
