import type { AddressRange } from "../../base/addresses.ts";
import type { Blueprint, ConfigStamp, Sled } from "../../schema/blueprint.ts";

export interface Violation {
  readonly rule:
    | "lineage"
    | "reference"
    | "identity"
    | "sled_generation"
    | "lifecycle"
    | "placement"
    | "capacity"
    | "address"
    | "port"
    | "membership"
    | "budget";
  readonly message: string;
}

/** One sled, as the two blueprints have it. */
export interface SledPair {
  readonly parent: Blueprint;
  readonly blueprint: Blueprint;
  readonly name: string;
  readonly before: Sled | undefined;
  readonly after: Sled;
  readonly adoption: ConfigStamp | undefined;
  /** The blueprint's pools, by name. */
  readonly pools: Readonly<Record<string, readonly AddressRange[]>>;
}
