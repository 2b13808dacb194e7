import type { MoveCause, Reason } from "../../schema/reason.ts";
import type { ServiceWait, ZoneWait } from "../notes.ts";
import type { Place } from "../placement/placer.ts";
import type { ZoneEntry } from "../view/entries.ts";
import type { Rollout, Sources } from "../view/rollout.ts";

/** What a strategy wants. The gate says how much of it may happen now. */
export type Intent = Add | AddAt | Update | Move | Retire | Wait;

/** More replicas, wherever they fit best. */
export interface Add {
  readonly kind: "add";
  readonly count: number;
  /** Add none unless all fit. */
  readonly isAllOrNone?: boolean;
  /** The zones that these are to succeed, which so do not count toward the spread. */
  readonly succeeds?: readonly ZoneEntry[];
  /** Why each is added, if not because the service is short. */
  readonly reason?: Reason;
}

/** One zone in each of these places. `absent` are sleds that should have one too, but are not in the blueprint. */
export interface AddAt {
  readonly kind: "add_at";
  readonly places: readonly Place[];
  readonly absent: readonly string[];
}

/** Bring a zone up to date where it is, with a restart if it takes one. */
export interface Update {
  readonly kind: "update";
  readonly zone: ZoneEntry;
  /** Leave its revision to a move, and give it only new lists or its sled's new address. */
  readonly keepsRevision?: boolean;
}

/** Have a zone give way to a new one. */
export interface Move {
  readonly kind: "move";
  readonly zone: ZoneEntry;
  readonly cause: MoveCause;
  /** Whether nothing but the wanted revision calls for it. */
  readonly isRelease: boolean;
  /** The gate adds the successor, unless the strategy will once the zone is gone. */
  readonly stopsFirst?: boolean;
}

/** Remove a zone that the service has no use for. */
export interface Retire {
  readonly kind: "retire";
  readonly zone: ZoneEntry;
  readonly reason: Reason;
  /** Whether another takes its place, so that it uses the surge until it is gone. */
  readonly isReplaced?: boolean;
}

export type Wait =
  | { readonly kind: "wait"; readonly zone: ZoneEntry; readonly wait: ZoneWait }
  | { readonly kind: "wait"; readonly zone?: undefined; readonly wait: ServiceWait };

/** It only reads. */
export type Strategy = (rollout: Rollout, sources: Sources) => Intent[];
