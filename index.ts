// The package's whole public interface. Everything here is pure: no I/O, no clock and no database.

export { check } from "./planner/check/check.ts";
export type { Violation } from "./planner/check/violation.ts";
export { diff } from "./planner/diff/diff.ts";
export { type Plan, plan } from "./planner/plan.ts";
export { Blueprint, emptyBlueprint } from "./schema/blueprint.ts";
export { Diff } from "./schema/diff.ts";
export type { Failure, Result } from "./schema/failure.ts";
export { Fleet } from "./schema/fleet.ts";
export { readFleet } from "./schema/fleet-file/read-fleet.ts";
export { Collection } from "./schema/inventory.ts";
export { PlanInput } from "./schema/plan-input.ts";
export { Policy } from "./schema/policy.ts";
export { Report } from "./schema/report.ts";
export { type SimulateOptions, type Simulation, simulate } from "./simulator/simulate.ts";
