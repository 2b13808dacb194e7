import { type AddressRange, rangesOf } from "../../base/addresses.ts";
import { cached, lookup, mapValues } from "../../base/records.ts";
import type { Blueprint, ConfigStamp, Service, Zone } from "../../schema/blueprint.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import { type PolicyService, type PolicySled, sledsInOrder } from "../../schema/policy.ts";
import { orderServices } from "../../schema/rules/service-order.ts";
import { revisionOf, rulesOf } from "../../schema/service.ts";
import { stampOf } from "../../schema/sled-config.ts";
import { claimTableOf } from "../claims.ts";
import type { PlanIndex } from "../plan-index.ts";
import type { Random } from "../random.ts";
import { Catalog } from "./catalog.ts";
import type { ClaimTable } from "./claim-table.ts";
import type { ServiceEntry, SledEntry, ZoneEntry, ZoneGroup } from "./entries.ts";
import { PROVEN, SILENT, weighEvidence } from "./evidence.ts";
import { isUndisturbed, type LastPlan, steadyIfUnchanged, usableFor } from "./last-plan.ts";
import { LazyGroup, LazyService, LazySled, LazyZone, ZoneChains } from "./lazy-entries.ts";
import type { Cohort } from "./revision-entry.ts";
import { contentsOf, type Usage } from "./sled-contents.ts";
import { stageOf } from "./stage.ts";
import { Standards } from "./standards.ts";
import { startingSleds } from "./starting-sleds.ts";

/** The fleet as the parent, the policy and the inventory show it, with this plan's edits so far. Only the draft changes it. */
export class View {
  /** When the inventory was collected. Evidence is weighed as of then. */
  readonly nowMs: number;
  readonly catalog: Catalog;
  readonly lastPlan: LastPlan | undefined;
  /** Every sled of the policy, by name. */
  readonly wantedSleds: readonly (readonly [string, PolicySled])[];
  /** Those that are in the blueprint, by name. */
  readonly sleds: readonly SledEntry[];
  /** Each behind the services that it comes `after`. */
  readonly services: ReadonlyMap<string, ServiceEntry>;
  /** What is left of services that the policy no longer has, by name. */
  readonly removedServices: ReadonlyMap<string, ZoneGroup>;
  /** Expunged zones, until they are pruned. */
  readonly expunged: readonly ZoneEntry[];
  /** The configs that this plan takes over from agents. */
  readonly adopted: readonly ConfigStamp[];
  readonly #pools = new Map<string, readonly AddressRange[]>();
  readonly #standards: Standards;

  constructor(
    readonly parent: Blueprint,
    readonly input: PlanInput,
    private readonly index: PlanIndex,
    random: Random,
  ) {
    const { policy, inventory } = input;
    const { sledOrders, serviceOrders } = index.derived;
    const catalog = new Catalog(parent, index);
    this.nowMs = inventory.time_ms;
    this.catalog = catalog;
    this.lastPlan = usableFor(input, index.lastPlan);
    this.#standards = new Standards(
      parent,
      input,
      catalog,
      (name) => this.services.get(name)?.revisionDigests ?? [],
    );
    this.wantedSleds = cached(sledOrders, policy.sleds, () => sledsInOrder(policy));

    const starts = startingSleds({ parent, input, wantedSleds: this.wantedSleds, catalog, random });
    const sleds = starts.map(
      (start, position) => new LazySled(start, position, catalog.contentsOf(start.record), this.#enter),
    );
    for (const sled of sleds) sled.isUndisturbed = isUndisturbed(sled, this.lastPlan);
    const order = cached(
      serviceOrders,
      policy.services,
      () => orderServices(mapValues(policy.services, ({ spec }) => spec)).order,
    );
    const chains = new ZoneChains(sleds);
    const services = new Map<string, LazyService>();
    for (const name of order) services.set(name, this.#serviceFor(name, chains));
    this.sleds = sleds;
    this.services = services;
    this.removedServices = groupZones(sleds, chains, services);
    this.expunged = sleds.flatMap((sled) => sled.contents.expunged.map((at) => sled.zoneAt(at)));

    const configs = new Map(input.adopt.map((config) => [config.sled_name, config]));
    const adopted = sleds.filter(({ isAdopted }) => isAdopted).flatMap(({ name }) => configs.get(name) ?? []);
    this.adopted = adopted.map((config) => stampOf(config));
  }

  /** While this holds, some sled may run zones, addresses and data that nothing here knows of. */
  get awaitsAdoption(): boolean {
    return this.input.foreign_sleds.length > this.adopted.length;
  }

  get claims(): ClaimTable {
    return claimTableOf(this.input.claims, this.index);
  }

  /** The sleds of the policy that are not in the blueprint: they have never answered, or are foreign. */
  get absentSleds(): (readonly [string, PolicySled])[] {
    let next = 0;
    return this.wantedSleds.filter(([name, { policy }]) => {
      const isPresent = this.sleds[next]?.name === name;
      if (isPresent) next++;
      return !isPresent && policy !== "expunged";
    });
  }

  pool(name: string): readonly AddressRange[] {
    return cached(this.#pools, name, () => rangesOf(lookup(this.input.policy.pools, name) ?? []));
  }

  groupOf({ service, incarnation }: Zone): ZoneGroup | undefined {
    const entry = this.services.get(service);
    return entry?.wanted.incarnation === incarnation ? entry : this.removedServices.get(service);
  }

  /** With this plan's edits so far. */
  usageOf(sled: SledEntry): Usage {
    const { record, before, contents, hasEditedZones } = sled;
    if (!hasEditedZones && record === before) return contents;
    return contentsOf(
      { address: record.address, zones: sled.zones.map((zone) => zone.record) },
      this.catalog.revision,
    );
  }

  /** Works out what follows from a zone's record and its report. */
  assess(zone: LazyZone): void {
    const { record, sled } = zone;
    zone.revision = this.catalog.revision(record.revision);
    zone.evidence =
      sled.contact === "answering"
        ? weighEvidence(record, zone.report, this.#standards.for(record.service, zone.revision))
        : SILENT;
    zone.stage = stageOf(record, zone.evidence);
    zone.wasSteady = false;
  }

  /** A zone that was steady, and whose sled and service are as they were, is proven still: its records need no reading. */
  readonly #enter = (sled: LazySled, at: number): ZoneEntry => {
    const record = sled.record.zones[at] as Zone;
    const cohort = sled.contents.cohorts[at];
    const zone = new LazyZone(
      sled,
      at,
      record,
      cohort?.revision ?? this.catalog.revision(record.revision),
      PROVEN,
    );
    const service = cohort && sled.isUndisturbed ? this.services.get(cohort.service) : undefined;
    if (!sled.isAdopted) zone.before = record;
    if (service?.lastSteady && service.wanted.incarnation === cohort?.incarnation) zone.wasSteady = true;
    else this.assess(zone);
    return zone;
  };

  #serviceFor(name: string, chains: ZoneChains): LazyService {
    const wanted = this.input.policy.services[name] as PolicyService;
    const inParent = lookup(this.parent.services, name);
    const before = inParent?.incarnation === wanted.incarnation ? inParent : undefined;
    const record = before ?? newRecord(wanted, this.catalog);
    const service = new LazyService(
      name,
      chains,
      wanted,
      before,
      record,
      this.catalog.revision(record.revision),
    );
    service.lastSteady = steadyIfUnchanged(service, this.lastPlan);
    return service;
  }
}

function newRecord(
  { incarnation, spec, restart_order, artifact_integrity }: PolicyService,
  catalog: Catalog,
): Service {
  const revision = catalog.addRevision(revisionOf(spec, 0, artifact_integrity)).digest;
  return { incarnation, rules: rulesOf(spec), revision, restarts: 0, restart_order, started: false };
}

/** Gives each service its zones, and returns the groups of those whose service has been removed. */
function groupZones(
  sleds: readonly LazySled[],
  chains: ZoneChains,
  services: ReadonlyMap<string, LazyService>,
): Map<string, LazyGroup> {
  const removed = new Map<string, LazyGroup>();
  const groups = new Map<Cohort, LazyGroup>();
  const groupOf = ({ service: name, incarnation }: Pick<Cohort, "service" | "incarnation">): LazyGroup => {
    const service = services.get(name);
    return service?.wanted.incarnation === incarnation
      ? service
      : cached(removed, name, () => new LazyGroup(name, chains));
  };
  const join = (cohort: Cohort): LazyGroup => {
    const group = groupOf(cohort);
    group.revisionDigests.push(cohort.revision.digest);
    groups.set(cohort, group);
    return group;
  };
  for (const sled of sleds) {
    const { cohorts, unlisting } = sled.contents;
    for (let at = 0; at < cohorts.length; at++) {
      const cohort = cohorts[at];
      if (cohort) (groups.get(cohort) ?? join(cohort)).include(sled, at);
    }
    for (const zone of unlisting) groupOf(zone).unlisting.push(...(zone.unlisting ?? []));
  }
  return removed;
}
