import { lookup, same } from "../../base/records.ts";
import { type Blueprint, zonesOf } from "../../schema/blueprint.ts";
import type { Membership } from "../../schema/membership.ts";
import type { Violation } from "./violation.ts";

export function* checkMemberships(parent: Blueprint, blueprint: Blueprint): Generator<Violation> {
  if (blueprint.adopted.length > 0) return;
  /** The zones that each changed membership names. */
  const known = new Map<string, Set<string>>();
  for (const [name, service] of Object.entries(blueprint.services)) {
    const before = lookup(parent.services, name)?.membership;
    const after = service.membership;
    if (!after || same(before, after)) continue;
    const problem =
      before?.cluster_id === after.cluster_id
        ? changeProblem(before, after)
        : foundingProblem(after, service.rules.replicas);
    if (problem) yield { rule: "membership", message: `the membership of ${name} ${problem}` };
    known.set(name, new Set([...after.members, ...after.departing].map(({ zone_id }) => zone_id)));
  }
  if (known.size === 0) return;
  for (const { zone } of zonesOf(blueprint)) {
    const { id, service, disposition, leaving, incarnation } = zone;
    if (known.get(service)?.has(id) !== false || disposition !== "in_service" || leaving) continue;
    if (incarnation === lookup(blueprint.services, service)?.incarnation)
      yield { rule: "membership", message: `zone ${id} of ${service} is not a member` };
  }
}

function foundingProblem(
  { generation, members }: Membership,
  replicas: number | undefined,
): string | undefined {
  return generation === 1 && members.length === replicas ? undefined : "does not start with all its members";
}

function changeProblem(before: Membership, after: Membership): string | undefined {
  const added = after.members.filter(({ id }) => !before.members.some((member) => member.id === id));
  const removed = before.members.filter(({ id }) => !after.members.some((member) => member.id === id));
  if (after.generation !== before.generation + 1) return "did not rise by one generation";
  if (added.length + removed.length > 1) return "changes by more than one member";
  if (
    after.next_member < before.next_member ||
    added.some(({ id }) => id < before.next_member || id >= after.next_member)
  ) {
    return "could use a member's id again";
  }
  const isBusy = before.departing.length > 0 || before.members.some(({ stage }) => stage === "joining");
  const startsAnother = added.length > 0 || removed.some(({ stage }) => stage !== "joining");
  return isBusy && startsAnother ? "starts a change before the last one was seen done" : undefined;
}
