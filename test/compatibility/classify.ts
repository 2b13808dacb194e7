import { circumstancesOf } from "./circumstances.ts";
import { INCIDENTAL } from "./incidental-differences.ts";
import { OWED } from "./owed-differences.ts";
import { addsFewer, isAboutRoom, needsRestartForList, spares, takes } from "./preconditions.ts";

/** Each difference with the name of its kind, or with none if nothing explains it. */
export function classify(step, differences) {
  if (differences.length === 0) return [];
  const services = circumstancesOf(step);
  const kinds = Object.entries({ ...OWED, ...INCIDENTAL });
  const found = differences.map((difference) => {
    const service = services.get(difference.service);
    const zone = service?.all.find(({ id }) => id === difference.zone?.id);
    const it = { ...difference, service, zone, step, services };
    return { difference, it, kind: kinds.find(([, explains]) => explains(it))?.[0] };
  });
  for (let isGrowing = true; isGrowing; ) {
    isGrowing = false;
    for (const effect of found.filter(({ kind }) => !kind)) {
      effect.kind = found.find((cause) => cause.kind && followsFrom(effect.it, cause.it))?.kind;
      isGrowing ||= effect.kind !== undefined;
    }
  }
  return found.map(({ difference, kind }) => ({ difference, kind }));
}

/** Whether a difference is what both planners would make of another one in the same plan. It then is of that kind. */
function followsFrom(effect, cause) {
  if (!effect.service?.record || !["fate", "added", "places", "slot", "listing"].includes(cause.aspect))
    return false;
  const { service, zone, aspect } = effect;
  const hasChangedList = zone?.list?.listed === cause.service.name && needsRestartForList(zone);
  if (hasChangedList && (aspect === "fate" || aspect === "files")) return true;
  if (cause.aspect === "listing") return false;
  if (cause.service !== service) return isAboutRoom(effect);
  // Members are zones, a successor takes the place that is left, and what one zone is spared another may spend.
  if (aspect === "membership" || aspect === "places") return true;
  return (takes(effect) && (spares(cause) || addsFewer(cause))) || (spares(effect) && takes(cause));
}
