import { cached, countOf, lookup } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
import type { Blueprint, Service, Sled, Zone } from "../../schema/blueprint.ts";
import { isServing, reportOf, type ZoneReport } from "../../schema/inventory.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import type { Violation } from "./violation.ts";

/** One zone of a wanted service, in both blueprints and in the inventory. */
interface Change {
  /** Undefined if it is new. */
  readonly was: Zone | undefined;
  readonly zone: Zone;
  readonly sled: Sled;
  /** Undefined if there is none about the process that the parent asked for. */
  readonly report: ZoneReport | undefined;
  /** Whether the operator's word, and not the planner's choice, has expunged it. */
  readonly isOrdered: boolean;
}

/**
 * What a blueprint takes down or adds by choice stays within each service's limits. Where the evidence leaves
 * doubt, the blueprint gets the benefit: this is a backstop, and must never refuse a safe step.
 */
export function* checkBudgets(
  parent: Blueprint,
  blueprint: Blueprint,
  input: PlanInput,
): Generator<Violation> {
  // Adopted zones have no past to compare with.
  if (blueprint.adopted.length > 0) return;
  // The most that a per-sled or per-disk service's percentage can be of.
  const sleds = Object.keys(input.policy.sleds).length;
  const extraDisks = Object.values(blueprint.sleds).reduce(
    (sum, { disks }) => sum + Math.max(0, disks.length - 1),
    0,
  );
  const maxPlaces = { sled: sleds, disk: sleds + extraDisks };
  for (const [name, changes] of changesByService(parent, blueprint, input)) {
    const service = lookup(blueprint.services, name) as Service;
    const problems = [
      unavailabilityProblem(service, changes, input.inventory.time_ms, maxPlaces),
      wipeOutProblem(service, changes, blueprint),
      surgeProblem(service, changes),
    ];
    for (const problem of problems)
      if (problem) yield { rule: "budget", message: `service ${name} ${problem}` };
  }
  for (const [name, { incarnation }] of Object.entries(input.policy.services)) {
    if (lookup(blueprint.services, name)?.incarnation !== incarnation)
      yield { rule: "budget", message: `service ${name} is wanted, but is not in the blueprint` };
  }
}

/** Every zone of each service that has one added, stopped, restarted or retuned. */
function changesByService(parent: Blueprint, blueprint: Blueprint, input: PlanInput): Map<string, Change[]> {
  const touched = new Set<string>();
  for (const [name, sled] of Object.entries(blueprint.sleds)) {
    const before = lookup(parent.sleds, name);
    const earlier = new Set(before === sled ? [] : before?.zones);
    if (before !== sled) for (const zone of sled.zones) if (!earlier.has(zone)) touched.add(zone.service);
  }
  const changes = new Map<string, Change[]>();
  const ordered = new Set(input.policy.expunged_zone_ids);
  for (const [name, sled] of Object.entries(blueprint.sleds)) {
    const before = lookup(parent.sleds, name)?.zones ?? [];
    const reports = reportOf(input.inventory, name, sled.incarnation)?.zones;
    for (const [at, zone] of sled.zones.entries()) {
      const service = touched.has(zone.service) ? lookup(blueprint.services, zone.service) : undefined;
      if (service?.incarnation !== zone.incarnation) continue;
      const was = findById(before, at, zone.id);
      const found = was && findById(reports ?? [], at, zone.id);
      const isFresh = was && found && found.generation >= Math.max(was.started_at, was.tuned_at ?? 0);
      const isOrdered =
        zone.disposition === "expunged" &&
        (ordered.has(zone.id) ||
          sled.policy === "expunged" ||
          sled.disks.some(({ id, state }) => id === zone.disk_id && state !== "active") ||
          (!reports && service.rules.replace_after !== undefined));
      cached(changes, zone.service, () => []).push({
        was,
        zone,
        sled,
        report: isFresh ? found : undefined,
        isOrdered,
      });
    }
  }
  return changes;
}

function findById<T extends { id: string }>(items: readonly T[], likely: number, id: string): T | undefined {
  return items[likely]?.id === id ? items[likely] : items.find((item) => item.id === id);
}

function isStaying({ disposition, leaving }: Zone): boolean {
  return disposition === "in_service" && leaving !== "to_stop";
}

function isUp(zone: Zone | undefined): zone is Zone {
  return zone?.disposition === "in_service" && zone.leaving === undefined;
}

/** Whether it has the same process, check and templates as in the parent, and is in its readers' lists. */
function isUndisturbed({ was, zone }: Change): boolean {
  return isUp(zone) && zone.started_at === was?.started_at && zone.tuned_at === was.tuned_at;
}

function limitOf(limit: string, wanted: number, round: (count: number) => number): number {
  return limit.endsWith("%") ? round((wanted * Number.parseInt(limit, 10)) / 100) : Number(limit);
}

function unavailabilityProblem(
  { rules, membership }: Service,
  changes: readonly Change[],
  nowMs: number,
  maxPlaces: Readonly<Record<"sled" | "disk", number>>,
): string | undefined {
  const looksHealthy = ({ report }: Change): boolean =>
    isServing(report) &&
    Math.max(0, nowMs - (report?.healthy_ms ?? nowMs)) >= millisecondsOf(rules.update.min_healthy);
  // A crash, or an agent's silence about a new check, may be why the planner did not count a zone.
  const isSurelyHealthy = (change: Change): boolean => {
    const { track_record, crashes, error } = change.report ?? {};
    const isClean = track_record
      ? track_record.last_runs_ms.length === 0
      : crashes === 0 && !error && !change.was?.tuned_at;
    return isClean && looksHealthy(change);
  };
  // A per-sled zone goes with its sled's drain, however its siblings are.
  const isChosen = ({ isOrdered, sled }: Change): boolean =>
    !isOrdered && !(rules.per && sled.policy === "draining");
  const lost = changes.filter(
    (change) => isUp(change.was) && !isUndisturbed(change) && isChosen(change) && isSurelyHealthy(change),
  );
  if (lost.length === 0) return undefined;

  const healthy = countOf(
    changes,
    (change) => isUp(change.was) && isUndisturbed(change) && looksHealthy(change),
  );
  const staying = countOf(changes, ({ zone }) => isStaying(zone));
  const wanted = rules.replicas ?? placesFilled(changes, rules);
  const isInPlace =
    rules.per !== undefined ||
    changes.some((change) => isUp(change.was) && isStaying(change.zone) && !isUndisturbed(change));
  const maxUnavailable = limitOf(
    rules.update.max_unavailable,
    rules.replicas ?? maxPlaces[rules.per ?? "sled"],
    Math.floor,
  );
  const needed = isInPlace
    ? Math.min(wanted, staying) - Math.max(1, maxUnavailable)
    : wanted - maxUnavailable;
  if (
    membership &&
    membership.members.length > 2 &&
    2 * healthy <= Math.min(membership.members.length, staying)
  )
    return `is left with ${healthy} healthy members of ${membership.members.length}, which is no majority`;
  const isShrinking = membership && !isInPlace;
  return healthy < needed && !isShrinking
    ? `is left with ${healthy} healthy zones, and its limits need ${needed}`
    : undefined;
}

/** How many of the sleds or disks that a per-sled or per-disk service belongs on have a zone of it. */
function placesFilled(changes: readonly Change[], { per, require_labels }: Service["rules"]): number {
  const belongsOn = ({ labels, policy }: Sled): boolean =>
    policy !== "draining" &&
    Object.entries(require_labels).every(([key, value]) => lookup(labels, key) === value);
  const placed = changes.filter(({ zone, sled }) => isStaying(zone) && belongsOn(sled));
  return new Set(placed.flatMap(({ zone, sled }) => (per === "disk" ? (zone.disk_id ?? []) : sled.id))).size;
}

/** A zone that is failing or unseen counts toward no budget, but may still be the best that the service has. */
function wipeOutProblem(
  { rules, revision }: Service,
  changes: readonly Change[],
  { revisions }: Blueprint,
): string | undefined {
  const minHealthyMs = Math.max(1, millisecondsOf(rules.update.min_healthy));
  const hasServed = ({ report }: Change): boolean =>
    (report?.track_record?.longest_healthy_ms ?? 0) >= minHealthyMs;
  const mayStay = ({ zone, sled, isOrdered }: Change): boolean =>
    !isOrdered && sled.policy !== "draining" && revisions[zone.revision]?.pool === undefined;
  const givenUp = changes.filter(
    (change) =>
      isUp(change.was) &&
      change.was.revision !== revision &&
      !isStaying(change.zone) &&
      mayStay(change) &&
      hasServed(change),
  );
  const isAnyUp = changes.some((change) => isServing(change.report));
  const kept = countOf(changes, ({ was, zone }) => was !== undefined && isStaying(zone));
  const isWipedOut = givenUp.length > 1 && !isAnyUp && kept === 0 && (rules.replicas ?? 0) > 0;
  return isWipedOut
    ? `gives up all ${givenUp.length} zones that once served, for a revision on which none does`
    : undefined;
}

/** While a release fails, new zones get an older revision, and only the zones on that one are counted. */
function surgeProblem({ rules, revision }: Service, changes: readonly Change[]): string | undefined {
  const { replicas } = rules;
  if (replicas === undefined || changes.every(({ was }) => was)) return undefined;
  const most = replicas + Math.max(1, limitOf(rules.update.surge, replicas, Math.ceil));
  const older = changes.find(({ was, zone }) => !was && zone.revision !== revision)?.zone.revision;
  const running = countOf(changes, ({ zone }) =>
    isStaying(zone)
      ? older === undefined || zone.revision === older
      : zone.replaced === true && !zone.ready_for_cleanup,
  );
  return running > most ? `would run ${running} zones, and its limits allow ${most}` : undefined;
}
