import type { Draft } from "./edits/draft.ts";
import type { Notes } from "./notes.ts";
import type { Placer } from "./placement/placer.ts";
import type { Lists } from "./view/lists.ts";
import type { Rollout } from "./view/rollout.ts";
import type { View } from "./view/view.ts";
import type { Wiring } from "./view/wiring.ts";

/** What every step works with: it reads the view, edits through the draft, and says what waits. */
export interface PlanContext {
  readonly view: View;
  readonly draft: Draft;
  readonly notes: Notes;
}

/** The same for the steps that reconcile services. */
export interface ReconcileContext extends PlanContext {
  readonly wiring: Wiring;
  readonly lists: Lists;
  readonly placer: Placer;
  /** Of every service that is not steady, by name, each behind those that it comes `after`. */
  readonly rollouts: ReadonlyMap<string, Rollout>;
}
