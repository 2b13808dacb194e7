import { must } from "../../base/errors.ts";
import { countOf, lookup } from "../../base/records.ts";
import type { Observation } from "../../schema/inventory.ts";
import { type Member, type Membership, majorityOf, nextChange } from "../../schema/membership.ts";
import { isHealthy, isStaying, type ZoneEntry } from "../entries.ts";
import { freshReport } from "../evidence.ts";
import type { Turn } from "./turn.ts";

const MAX_FORMER = 8;

export function memberFor(
  { service }: Turn,
  { zone }: ZoneEntry,
  id: number,
  stage: Member["stage"],
): Member {
  const port = must(lookup(zone.ports, service.revision.quorum?.port ?? ""), "port of a quorum");
  return { id, zone_id: zone.id, address: zone.address, port, stage };
}

/** A quorum's membership in the parent, beside its zones and what its coordinator has seen. */
export class Cluster {
  readonly #zones: Map<string, ZoneEntry>;
  readonly healthy: number;
  /** Only if the coordinator looked while it held this very membership. */
  readonly observation: Observation | undefined;

  constructor(
    private readonly turn: Turn,
    readonly membership: Membership,
  ) {
    this.#zones = new Map(turn.service.zones.filter(isStaying).map((entry) => [entry.zone.id, entry]));
    this.healthy = countOf(membership.members, (member) => this.#isHealthy(member.zone_id));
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

  /** Whether the cluster lists exactly the members of the parent blueprint. */
  get isAsPlanned(): boolean {
    const listed = this.observation?.members;
    if (!listed || this.observation?.strangers !== 0 || nextChange(this.membership, listed)) return false;
    return this.membership.members.every(({ id }) => listed.includes(id));
  }

  zoneOf(member: Member): ZoneEntry | undefined {
    return this.#zones.get(member.zone_id);
  }

  /** Makes the next generation of the membership. The coordinator stays for as long as it can serve. */
  change(changes: Partial<Membership>): void {
    const next = { ...this.membership, ...changes, generation: this.membership.generation + 1 };
    const able = next.members.map(({ zone_id }) => zone_id).filter((id) => this.#isHealthy(id));
    if (!able.includes(next.coordinator_id)) next.coordinator_id = able[0] ?? next.coordinator_id;
    this.turn.workspace.editService(this.turn.service, { membership: next });
  }

  remove(member: Member): void {
    const members = this.membership.members.filter((other) => other !== member);
    const { departing, former = [] } = this.membership;
    const remembered = member.stage !== "founder" && { former: [...former, member].slice(-MAX_FORMER) };
    this.change({ members, departing: [...departing, member], ...remembered });
  }

  /** Waits for the coordinator's word, after finding one that can give it. */
  awaitObservation(): void {
    const { workspace, service } = this.turn;
    const { coordinator_id, generation } = this.membership;
    if (!this.#isHealthy(coordinator_id) && this.healthy > 0) {
      this.change({});
    } else if (this.healthy >= majorityOf(this.#listedSize)) {
      const { error, strangers = 0, members } = this.observation ?? {};
      const isAtOdds = members !== undefined && (strangers > 0 || !nextChange(this.membership, members));
      const problem = isAtOdds ? "the cluster lists other members than were planned" : error;
      const outlook = isAtOdds ? "operator" : "soon";
      workspace.waits.add({ code: "membership", outlook, service: service.name, generation, error: problem });
    } else {
      this.awaitMajority();
    }
  }

  awaitMajority(): void {
    const { workspace, service } = this.turn;
    workspace.waits.add({
      code: "majority",
      outlook: "blocked",
      service: service.name,
      healthy: this.healthy,
      members: Math.max(this.size, this.#listedSize),
    });
  }

  /** The size by which the cluster itself reckons its majority, as far as that is known. */
  get #listedSize(): number {
    return this.observation?.members?.length ?? this.size - (this.joiner ? 1 : 0);
  }

  #isHealthy(zoneId: string): boolean {
    const entry = this.#zones.get(zoneId);
    return entry !== undefined && isHealthy(entry);
  }
}
