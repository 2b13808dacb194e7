import type { Work } from "../../base/work.ts";
import type { ServiceEntry } from "../view/entries.ts";
import { assessRollout, type Rollout, type Sources } from "../view/rollout.ts";

/** Sees where each of these services stands. They come in the order of `after`, and any other is settled. */
export function* assessRollouts(
  sources: Sources,
  services: readonly ServiceEntry[],
): Work<Map<string, Rollout>> {
  const rollouts = new Map<string, Rollout>();
  for (const service of services) {
    const dependency = service.record.rules.after.find((name) => rollouts.get(name)?.isSettled === false);
    rollouts.set(service.name, assessRollout(sources, service, dependency));
    yield;
  }
  return rollouts;
}
