import type { ReconcileContext } from "../context.ts";
import { awaitsRelease } from "../view/drift.ts";
import {
  awaitsFiles,
  freshReport,
  isStaying,
  mayAnswerSoon,
  type ZoneEntry,
  type ZoneGroup,
} from "../view/entries.ts";
import type { FileTemplate } from "../view/revision-entry.ts";

/** Which of its readers' files a zone must be dropped from. One that returns at the same address stays in the others. */
export type Scope = "all_files" | "reloading_files";

/**
 * Whether every reader of a service is known to have applied its latest lists. One that is failing, or long
 * silent, is not waited for.
 */
export function readersAreUpToDate(context: ReconcileContext, listed: string, scope: Scope): boolean {
  return context.wiring
    .readersOf(listed)
    .every((reader) => !reader.zones.some((zone) => isBehind(context, reader, zone, listed, scope)));
}

function isBehind(
  context: ReconcileContext,
  reader: ZoneGroup,
  zone: ZoneEntry,
  listed: string,
  scope: Scope,
): boolean {
  const { record, stage, evidence, sled, revision } = zone;
  if (stage.kind === "gone" || evidence.kind === "failing" || !mayAnswerSoon(sled)) return false;
  if (record.unlisting?.includes(listed) && !freshReport(zone)) return true;
  const listsIt = ({ template }: FileTemplate): boolean =>
    template.some((node) => node.kind === "loop" && node.service === listed);
  const files = revision.files.filter(
    (file) =>
      listsIt(file) &&
      (file.reloads || (scope === "all_files" && willGetNewLists(context, reader, zone, listed))),
  );
  if (files.length === 0) return false;
  // It may be finishing its last requests.
  if (stage.kind === "expunged") return true;
  return awaitsFiles(zone) || files.some((file) => context.lists.isStale(file, zone));
}

/** Whether a reader that needs a new process for new lists is going to get one, or to stop, while the listed zone waits. */
function willGetNewLists(
  { lists, wiring, rollouts }: ReconcileContext,
  reader: ZoneGroup,
  zone: ZoneEntry,
  listed: string,
): boolean {
  // Two services on a cycle that both stop would each wait for the other.
  if (!isStaying(zone))
    return zone.stage.kind === "expunged" || !wiring.restartCycleOf(listed).includes(reader.name);
  if (lists.emptyListIn(zone.revision, reader.name) === undefined) return true;
  // It is not restarted onto an empty list. Only a release that no longer needs that list can move it on.
  const rollout = rollouts.get(reader.name);
  const drift = rollout?.drifts.get(zone);
  return drift !== undefined && awaitsRelease(drift) && !rollout?.blocker;
}

/**
 * On a cycle of lists that do not reload, services take turns to drop zones from them. Otherwise each could
 * spend its budget on a zone that waits for the other's restarts.
 */
export function mustAwaitTurnOnCycle({ view, wiring }: ReconcileContext, name: string): boolean {
  const isDropping = ({ zones }: ZoneGroup): boolean =>
    zones.some(({ record }) => record.leaving && !record.published);
  const own = view.services.get(name);
  const others = wiring
    .restartCycleOf(name)
    .flatMap((other) => (other === name ? [] : (view.services.get(other) ?? [])));
  return others.some(isDropping) && !(own && isDropping(own));
}
