import { type AddressRange, rangesOf } from "../../base/addresses.ts";
import { cached, lookup, mapValues } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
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
import { SILENT, type Standard, weighEvidence } from "./evidence.ts";
import { LazyGroup, LazyService, LazySled, type ZoneFacts } from "./lazy-entries.ts";
import type { RevisionEntry } from "./revision-entry.ts";
import { stageOf } from "./stage.ts";
import { startingSleds } from "./starting-sleds.ts";
import { sumUsage, type Usage } from "./usage.ts";

/** The fleet as the parent, the policy and the inventory show it, with this plan's edits so far. Read-only. */
export class View {
  /** When the inventory was collected. Evidence is weighed as of then. */
  readonly nowMs: number;
  readonly catalog: Catalog;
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
  readonly #standards = new Map<string, Map<RevisionEntry, Standard>>();

  constructor(
    readonly parent: Blueprint,
    readonly input: PlanInput,
    private readonly index: PlanIndex,
    random: Random,
  ) {
    const { policy, inventory } = input;
    this.nowMs = inventory.time_ms;
    this.catalog = new Catalog(parent, index);
    this.wantedSleds = cached(index.derived.sledOrders, policy.sleds, () => sledsInOrder(policy));

    const starts = startingSleds({
      parent,
      input,
      wantedSleds: this.wantedSleds,
      catalog: this.catalog,
      random,
    });
    const sleds = starts.map((start, position) => new LazySled(start, position, this.entryFor));
    const adopted = new Set(starts.flatMap(({ name, isAdopted }) => (isAdopted ? name : [])));
    const order = cached(
      index.derived.serviceOrders,
      policy.services,
      () => orderServices(mapValues(policy.services, ({ spec }) => spec)).order,
    );
    const services = new Map(order.map((name) => [name, this.#serviceFor(name)]));
    const { removedServices, expunged } = sortZones(sleds, services);
    this.sleds = sleds;
    this.services = services;
    this.removedServices = removedServices;
    this.expunged = expunged;
    const configs = new Map(input.adopt.map((config) => [config.sled_name, config]));
    this.adopted = [...adopted].flatMap((name) => configs.get(name) ?? []).map((config) => stampOf(config));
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

  usageOf(sled: SledEntry): Usage {
    if (!sled.hasEditedZones) return this.catalog.usageIn(sled.record);
    const zones = sled.zones.map(({ record }) => record);
    return sumUsage({ address: sled.record.address, zones }, this.catalog.revision);
  }

  /** What follows from a zone's record and its report. */
  readonly entryFor = ({ record, before, sled, report }: ZoneFacts): ZoneEntry => {
    const revision = this.catalog.revision(record.revision);
    const evidence =
      sled.contact === "answering"
        ? weighEvidence(record, report, this.#standardFor(record, revision))
        : SILENT;
    return { record, before, sled, revision, report, evidence, stage: stageOf(record, evidence) };
  };

  #standardFor({ service }: Zone, revision: RevisionEntry): Standard {
    const known = cached(this.#standards, service, () => new Map());
    return known.get(revision) ?? cached(known, revision, () => this.#workOutStandard(service, revision));
  }

  #workOutStandard(service: string, revision: RevisionEntry): Standard {
    const before = lookup(this.parent.services, service);
    const { update } = lookup(this.input.policy.services, service)?.spec ?? before?.rules ?? {};
    return {
      nowMs: this.nowMs,
      minHealthyMs: update ? millisecondsOf(update.min_healthy) : 0,
      deadlineMs: update ? millisecondsOf(update.deadline) : 0,
      check: revision.spec.health,
      isRolledOut:
        !before || revision.provesSameAs(this.catalog.revision(before.fallback ?? before.revision)),
    };
  }

  #serviceFor(name: string): LazyService {
    const wanted = this.input.policy.services[name] as PolicyService;
    const inParent = lookup(this.parent.services, name);
    const before = inParent?.incarnation === wanted.incarnation ? inParent : undefined;
    const record = before ?? newRecord(wanted, this.catalog);
    return new LazyService(name, wanted, before, record, this.catalog.revision(record.revision));
  }
}

function newRecord(
  { incarnation, spec, restart_order, artifact_integrity }: PolicyService,
  catalog: Catalog,
): Service {
  const revision = catalog.addRevision(revisionOf(spec, 0, artifact_integrity)).digest;
  return { incarnation, rules: rulesOf(spec), revision, restarts: 0, restart_order, started: false };
}

/** Gives each service its zones. This is the one pass over them all, and it reads no report. */
function sortZones(
  sleds: readonly LazySled[],
  services: ReadonlyMap<string, LazyService>,
): Pick<View, "removedServices" | "expunged"> {
  const removedServices = new Map<string, LazyGroup>();
  const expunged: ZoneEntry[] = [];
  for (const sled of sleds) {
    const { zones } = sled.record;
    for (let at = 0; at < zones.length; at++) {
      const zone = zones[at] as Zone;
      if (zone.disposition === "expunged") expunged.push(sled.zoneAt(at));
      if (zone.ready_for_cleanup) continue;
      const service = services.get(zone.service);
      if (service?.wanted.incarnation === zone.incarnation) service.include(sled, at, zone);
      else cached(removedServices, zone.service, (name) => new LazyGroup(name)).include(sled, at, zone);
    }
  }
  return { removedServices, expunged };
}
