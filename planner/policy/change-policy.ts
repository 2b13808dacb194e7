import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup, same } from "../../base/records.ts";
import { type Blueprint, zonesOf } from "../../schema/blueprint.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import type { Policy, SledPolicy } from "../../schema/policy.ts";
import { produce } from "../edits/produce.ts";
import { addedDataLoss, describeDataLoss } from "./data-loss.ts";
import { withFleet } from "./set-fleet.ts";

/** Everything that an operator can ask of the policy. */
export type Order =
  | {
      readonly kind: "set_fleet";
      readonly fleet: Fleet;
      readonly allowDataLoss: boolean;
      readonly artifacts?: ReadonlyMap<string, string>;
    }
  | { readonly kind: "set_sled"; readonly sled: string; readonly policy: SledPolicy }
  | { readonly kind: "readmit"; readonly sled: string }
  | { readonly kind: "expunge_disk"; readonly sled: string; readonly disk: string }
  | { readonly kind: "expunge_zone"; readonly zoneId: string }
  | { readonly kind: "restart"; readonly service: string };

/** The policy after an order: the next version, or the very same policy if nothing changes. */
export function changePolicy(policy: Policy, target: Blueprint, order: Order): Result<Policy> {
  const next = carryOut(policy, target, order);
  if (isLeft(next)) return next;
  if (same(next.right, policy)) return right(policy);
  const pending = new Set(next.right.expunged_zone_ids);
  const expunged_zone_ids: string[] = [];
  for (const { zone } of pending.size > 0 ? zonesOf(target) : []) {
    if (zone.disposition === "in_service" && pending.has(zone.id)) expunged_zone_ids.push(zone.id);
  }
  return right({ ...next.right, version: policy.version + 1, expunged_zone_ids });
}

function carryOut(policy: Policy, target: Blueprint, order: Order): Result<Policy> {
  const version = policy.version + 1;
  if (order.kind === "set_fleet") {
    const next = withFleet(policy, target, order.fleet, order.artifacts);
    const losses = isLeft(next) || order.allowDataLoss ? [] : addedDataLoss(policy, next.right, target);
    return losses.length > 0 ? fail("data_loss", describeDataLoss(losses), { losses }) : next;
  }
  if (order.kind === "expunge_zone") {
    const isDone =
      policy.expunged_zone_ids.includes(order.zoneId) ||
      ![...zonesOf(target)].some(({ zone }) => zone.id === order.zoneId && zone.disposition === "in_service");
    return right(
      isDone ? policy : { ...policy, expunged_zone_ids: [...policy.expunged_zone_ids, order.zoneId] },
    );
  }
  if (order.kind === "restart") {
    const service = lookup(policy.services, order.service);
    if (!service) return notFound("service", order.service, Object.keys(policy.services));
    return right({
      ...policy,
      services: { ...policy.services, [order.service]: { ...service, restart_order: version } },
    });
  }

  const sled = lookup(policy.sleds, order.sled);
  if (!sled) return notFound("sled", order.sled, Object.keys(policy.sleds));
  const edited = (changes: Partial<typeof sled>): Result<Policy> =>
    right(
      produce(policy, (draft) => {
        draft.sleds[order.sled] = { ...sled, ...changes };
      }),
    );
  const inTarget = lookup(target.sleds, order.sled);
  switch (order.kind) {
    case "set_sled":
      if (sled.policy === order.policy) return right(policy);
      if (sled.policy === "expunged")
        return fail(
          "policy_refused",
          `Sled ${order.sled} is expunged, which is never undone. \`planner sled readmit\` gives its name to a new or wiped machine.`,
        );
      return edited(
        order.policy === "expunged" ? { policy: "expunged", expunged_in: version } : { policy: order.policy },
      );
    case "readmit":
      if (sled.policy !== "expunged")
        return fail(
          "policy_refused",
          `Sled ${order.sled} is ${sled.policy}. Only a decommissioned sled's name can be given out again.`,
        );
      if (inTarget)
        return fail(
          "policy_refused",
          `Sled ${order.sled} is expunged, but has not left the blueprint yet. Run \`planner converge\` first.`,
        );
      return edited({ policy: "active", incarnation: version, expunged_in: undefined });
    case "expunge_disk": {
      const disk = inTarget?.disks.find(({ name }) => name === order.disk);
      if (!disk)
        return notFound(
          `disk on sled ${order.sled}`,
          order.disk,
          inTarget?.disks.map(({ name }) => name) ?? [],
        );
      return edited({ expunged_disk_ids: [...new Set([...sled.expunged_disk_ids, disk.id])] });
    }
  }
}
