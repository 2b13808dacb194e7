import fc from "fast-check";
import { history } from "../properties/arbitraries.ts";

// The histories that release 0.1 was tested on: programs that are either up or down, no health checks, one
// setting to an edit, and a clock that leaps past `min_healthy`.

const OLD_FIELDS = ["replicas", "port", "pooled", "cpu", "edgeOnly", "maxPerSled", "grace"];
const OLD_STEPS = new Set(
  `set_service remove_service tweak_service release_version set_sled set_pool sled_policy expunge_sled
  expunge_disk expunge_zone restart readmit hold release fault restore restart_agent crash stale_inventory
  wait send deliver executor_step round rounds collect plan tick rebalance grow_and_rebalance
  lose_member_while_growing`.split(/\s+/),
);

function oldService({ check, minHealthy, alsoLists, comment, lists, version, ...service }) {
  return {
    ...service,
    version: version === "v1" || version === "slow" ? "v1" : "v2",
    lists: lists && { service: lists.service, reloads: lists.reloads },
    omitsIds: true,
  };
}

function oldStep({ stepMs, service, fields, version, ...step }) {
  return {
    ...step,
    ...(service && { service: oldService(service) }),
    ...(fields && { fields: [fields.find((field) => OLD_FIELDS.includes(field)) ?? "replicas"] }),
    ...(version && { version: /^v\d$/.test(version) ? version : "broken" }),
  };
}

/** `line` says whose plans become the target. */
export const oldHistory = fc
  .tuple(history, fc.constantFrom("ours", "released"))
  .map(([{ model, startsSettled, steps }, line]) => ({
    line,
    model: { ...model, services: model.services.map(oldService) },
    startsSettled,
    steps: steps.filter(({ kind }) => OLD_STEPS.has(kind)).map(oldStep),
  }));
