import { countOf } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import { healthyCount, isHealthy, isLingering, isStaying, type ServiceEntry } from "../entries.ts";
import type { Placer } from "../placement/placer.ts";
import { reconcilePerUnit } from "../reconcile/per-unit.ts";
import { reconcileQuorum } from "../reconcile/quorum.ts";
import { reconcileReplicas } from "../reconcile/replicas.ts";
import { retune } from "../reconcile/retune.ts";
import { isOutdated, type Turn } from "../reconcile/turn.ts";
import type { Workspace } from "../workspace.ts";

/** Adds, restarts and retires zones until each service is as near its policy as is safe for now. */
export function* reconcileServices(workspace: Workspace, placer: Placer): Work<void> {
  for (const service of inOrderOfChoice(workspace)) {
    const { rules, started, stalled, rejected } = service.service;
    const dependency = rules.after.find((name) => workspace.services.get(name)?.settled === false);
    yield;
    const turn: Turn = {
      workspace,
      placer,
      service,
      mayAdd: started || dependency === undefined,
      mayRoll: !stalled && dependency === undefined,
      withdrawn: new Set(),
    };
    if (!stalled) retune(turn);
    if (service.revision.quorum) reconcileQuorum(turn);
    else if (rules.per) reconcilePerUnit(turn, rules.per);
    else reconcileReplicas(turn);

    const zones = service.zones.filter(isStaying);
    for (const entry of zones) {
      if (entry.zone.leaving && !turn.withdrawn.has(entry))
        workspace.editZone(entry, { leaving: undefined }, { code: "move_cancelled" });
    }
    service.outdated = countOf(zones, (entry) => isOutdated(turn, entry));
    const isHeldBack = dependency !== undefined && (service.outdated > 0 || (!started && service.wanted > 0));
    const isUp =
      zones.every((entry) => isHealthy(entry) || entry.condition === "silent") &&
      (healthyCount(service) > 0 || service.wanted === 0);
    const hasOldZones =
      service.outdated > 0 ||
      service.zones.some((entry) => isLingering(entry) && entry.home.contact === "answering");
    service.settled = isUp && !hasOldZones && !rejected && dependency === undefined;
    if (!started && zones.length > 0) workspace.editService(service, { started: true });

    if (isHeldBack)
      workspace.waits.add({ code: "after", outlook: "blocked", service: service.name, dependency });
    if (stalled)
      workspace.waits.add({
        code: "stalled",
        outlook: "operator",
        service: service.name,
        deadline: rules.update.deadline,
      });
    if (rejected) workspace.waits.add({ code: "reverted", outlook: "operator", service: service.name });
  }
}

/** A per-sled zone has one possible place, so it gets its room before replicas that could go elsewhere. */
function inOrderOfChoice({ restless }: Workspace): ServiceEntry[] {
  const goesFirst = ({ service }: ServiceEntry): boolean =>
    service.rules.per !== undefined && service.rules.after.length === 0;
  return [...restless.filter(goesFirst), ...restless.filter((service) => !goesFirst(service))];
}
