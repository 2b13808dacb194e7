import type { Work } from "../../base/work.ts";
import type { ReconcileContext } from "../context.ts";
import { passGate, removeService } from "../gate/gate.ts";
import { finishStops } from "../gate/stop.ts";
import { holdPortsOfWithdrawn } from "../gate/update-in-place.ts";
import { inOrderOfChoice } from "../placement/order-of-choice.ts";
import { strategyOf } from "../strategies/strategy-of.ts";

/** Asks each service's strategy what it wants, and has the gate carry out as much as is safe for now. */
export function* reconcileServices(context: ReconcileContext): Work<void> {
  const { view, draft, rollouts } = context;
  for (const group of view.removedServices.values()) removeService(context, group);
  for (const group of view.removedServices.values()) finishStops(context, group);
  for (const rollout of rollouts.values()) holdPortsOfWithdrawn(context, rollout);

  for (const rollout of inOrderOfChoice(view, [...rollouts.values()])) {
    const { service } = rollout;
    passGate(context, rollout, strategyOf(service)(rollout, context));
    if (!service.record.started && service.zones.length > 0) {
      draft.editService(service, (record) => {
        record.started = true;
      });
    }
    yield;
  }
}
