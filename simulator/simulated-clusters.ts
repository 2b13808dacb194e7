import { cached, countOf } from "../base/records.ts";
import { isServing } from "../schema/inventory.ts";
import { everyoneIn, majorityOf, nextChange } from "../schema/membership.ts";
import type { SimulatedSled } from "./simulated-sled.ts";

/** The clusters behind quorum services. Like real ones, they change only while a majority is up. */
export class SimulatedClusters {
  /** Each cluster's members: the zone of each, by member id. */
  readonly members = new Map<string, Map<number, string>>();

  /** Lets each coordinator on these sleds run its commands once. */
  tick(sleds: readonly SimulatedSled[]): void {
    const serving = sleds.flatMap((sled) =>
      [...sled.zones.values()].flatMap(({ config, report }) => (isServing(report) ? { sled, config } : [])),
    );
    const up = new Set(serving.map(({ config }) => config.id));
    for (const { sled, config } of serving) {
      const { membership } = config;
      if (membership?.coordinator_id !== config.id) continue;
      const listed = cached(this.members, membership.cluster_id, () => {
        const known = [...membership.members, ...membership.departing].filter(
          ({ stage }) => stage !== "joining",
        );
        return new Map(known.map(({ id, zone_id }) => [id, zone_id]));
      });
      const change = nextChange(membership, [...listed.keys()]);
      const hasMajority = countOf(listed.values(), (zoneId) => up.has(zoneId)) >= majorityOf(listed.size);
      if (change?.action === "add" && hasMajority) listed.set(change.member.id, change.member.zone_id);
      if (change?.action === "remove" && hasMajority) listed.delete(change.member.id);
      const known = new Set(everyoneIn(membership).map(({ id }) => id));
      const members = [...listed.keys()].filter((id) => known.has(id));
      sled.amend(config.id, {
        observation: { generation: membership.generation, members, strangers: listed.size - members.length },
      });
    }
  }
}
