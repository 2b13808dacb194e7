import type { Zone } from "../../schema/blueprint.ts";

/** What is known of a zone's process. Missing evidence is `starting` or `silent`, never health. */
export type Evidence =
  | { readonly kind: "proven" }
  | { readonly kind: "silent" }
  | {
      readonly kind: "starting" | "failing";
      /** Whether it has been proven on its revision before. If so, this may be a blip or a reboot. */
      readonly wasProven: boolean;
      /** Whether it has a crash to live down, by outlasting its last run. */
      readonly hasCrashed: boolean;
    };

/** Where a zone is in its life: what the evidence says, unless a plan has begun to take it down. */
export type Stage =
  | Evidence
  /** Being dropped from its readers' lists, to restart. */
  | { readonly kind: "withdrawn" }
  /** The same, to stop. */
  | { readonly kind: "leaving" }
  /** Told to stop, and perhaps still running. */
  | { readonly kind: "expunged" }
  /** Confirmed stopped. */
  | { readonly kind: "gone" };

export function stageOf({ disposition, ready_for_cleanup, leaving }: Zone, evidence: Evidence): Stage {
  if (disposition === "expunged") return { kind: ready_for_cleanup ? "gone" : "expunged" };
  if (leaving) return { kind: leaving === "to_stop" ? "leaving" : "withdrawn" };
  return evidence;
}
