import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup, mapValues } from "../base/records.ts";
import { millisecondsOf } from "../base/units.ts";
import { finish, type Work } from "../base/work.ts";
import {
  type ClaimChanges,
  claimsToRecord,
  claimsToRelease,
  decommissionedIn,
  evictionOf,
} from "../planner/execution-rules.ts";
import { type Plan, planning } from "../planner/plan.ts";
import { PlanIndex } from "../planner/plan-index.ts";
import { changePolicy, type Order } from "../planner/policy/change-policy.ts";
import { Random } from "../planner/random.ts";
import { type Blueprint, type ConfigStamp, emptyBlueprint } from "../schema/blueprint.ts";
import type { Claim } from "../schema/claim.ts";
import type { Result } from "../schema/failure.ts";
import type { SledSpec } from "../schema/fleet.ts";
import {
  type Collection,
  EMPTY_COLLECTION,
  reportOf,
  type Sighting,
  sightingOf,
} from "../schema/inventory.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import { EMPTY_POLICY, type Policy, sledsInOrder } from "../schema/policy.ts";
import type { Revision } from "../schema/service.ts";
import { configOf, type SledConfig, stampOf } from "../schema/sled-config.ts";
import { Programs } from "./programs.ts";
import { SimulatedClusters } from "./simulated-clusters.ts";
import { type Hardware, SimulatedSled } from "./simulated-sled.ts";
import type { Environment } from "./simulated-zone.ts";

const START_MS = Date.UTC(2030, 0, 1);
/** Far more rounds than any rollout takes, short of rolling this many zones one at a time. */
const MAX_ROUNDS = 50_000;

type PlanWatcher = (parent: Blueprint, result: Plan) => void;
type Settled = Plan & { readonly blueprints: number };

/** A whole fleet in memory: what the database would hold, the sleds, and a clock. The planner is the real one. */
export class World implements Environment {
  policy: Policy = EMPTY_POLICY;
  target: Blueprint;
  inventory: Collection = EMPTY_COLLECTION;
  /** Replaced when it changes, never edited. */
  claims: Claim[] = [];
  nowMs = START_MS;
  readonly decommissioned = new Set<string>();
  readonly sleds = new Map<string, SimulatedSled>();
  readonly clusters = new SimulatedClusters();
  readonly programs = new Programs();
  foreignSleds: string[] = [];
  /** Called at each moment at which what runs on these sleds may have changed. */
  onChange: (sleds: readonly SimulatedSled[]) => void = () => {};
  stampOf = (config: SledConfig): ConfigStamp => stampOf(config, this.#revisionDigests);
  readonly #revisionDigests = new Map<Revision, string>();
  readonly #random: Random;
  /** When the last `settle` began. Like `converge`, it gives a failing zone one more try. */
  #askedMs: number | undefined;

  constructor(
    private readonly seed: string,
    readonly index = new PlanIndex(),
  ) {
    this.#random = new Random(seed);
    this.target = emptyBlueprint(this.#random.id(), new Date(this.nowMs).toISOString());
  }

  /** Changes the policy. A sled that is new to it gets a machine. */
  order(order: Order): Result<Policy> {
    const next = changePolicy(this.policy, this.target, order);
    if (isLeft(next)) return next;
    this.policy = next.right;
    for (const [name, { spec }] of sledsInOrder(this.policy)) {
      if (!this.sleds.has(name)) this.replaceMachine(name, spec);
    }
    return right(this.policy);
  }

  /** A sled has what its file gives it, else ample room and one disk. */
  replaceMachine(name: string, { resources, disks = ["d0"] }: SledSpec): void {
    const hardware: Hardware = {
      resources: { cpu: resources.cpu ?? 1024, memory: resources.memory ?? "16TiB" },
      port_range: { first: 20000, last: 29999 },
      disks: disks.map((disk) => ({ name: disk, id: this.newId() })),
    };
    this.sleds.set(name, new SimulatedSled(name, hardware, this));
  }

  newId(): string {
    return this.#random.id();
  }

  collect(): void {
    this.wait(0);
    const sleds = mapValues(this.policy.sleds, ({ incarnation }, name): Sighting => {
      const sled = this.sleds.get(name);
      const last = sightingOf(this.inventory, name, incarnation);
      if (sled?.reachable) {
        return last?.status === "answered" && last.report === sled.report
          ? last
          : { status: "answered", incarnation, etag: "", report: sled.report };
      }
      return last?.status === "silent"
        ? last
        : {
            status: "silent",
            incarnation,
            since_ms: this.nowMs,
            error_code: "unreachable",
            message: "it is off, or cut off",
          };
    });
    this.inventory = { format: 1, time_ms: this.nowMs, policy_version: this.policy.version, sleds };
  }

  input(rebalance = false): PlanInput {
    return {
      time: new Date(this.nowMs).toISOString(),
      creator: "simulator",
      comment: "",
      policy: this.policy,
      inventory: this.inventory,
      claims: this.claims,
      decommissioned_ids: [...this.decommissioned],
      foreign_sleds: this.foreignSleds,
      adopt: [],
      rebalance,
      asked_ms: this.#askedMs,
    };
  }

  /** Plans one step, and makes it the target. */
  step(rebalance = false): Plan {
    const result = finish(planning(this.target, this.input(rebalance), this.seed, { index: this.index }));
    if (result.report.conflicts.length === 0) this.target = result.blueprint;
    return result;
  }

  // The executor's steps. Each takes the blueprint that it is executing, which may be an old target.

  recordClaims(blueprint: Blueprint): void {
    this.#fenced(blueprint, () => this.#write(claimsToRecord(blueprint, this.claims, this.index)));
  }

  push(blueprint: Blueprint, name: string): void {
    const sled = this.sleds.get(name);
    const wanted = lookup(this.policy.sleds, name);
    const record = lookup(blueprint.sleds, name);
    if (!sled?.reachable || !wanted || this.foreignSleds.includes(name)) return;
    if (!sled.report.stored && blueprint !== this.target) return;
    if (wanted.policy === "expunged") {
      const report = reportOf(this.inventory, name, wanted.incarnation);
      const config = report && evictionOf(report, record);
      if (config && blueprint === this.target)
        sled.receive({ config, stamp: stampOf(config) }, report.stored?.digest ?? "none");
    } else if (record?.incarnation === wanted.incarnation && !holds(sled.report.stored, record)) {
      const config = configOf(blueprint, name, record);
      sled.receive({ config, stamp: this.stampOf(config) });
    }
  }

  releaseClaims(blueprint: Blueprint): void {
    this.#fenced(blueprint, () =>
      this.#write(claimsToRelease(blueprint, this.claims, this.inventory, this.index)),
    );
  }

  decommission(blueprint: Blueprint): void {
    this.#fenced(blueprint, () => {
      for (const { id } of decommissionedIn(blueprint)) this.decommissioned.add(id);
    });
  }

  execute(blueprint = this.target): void {
    this.recordClaims(blueprint);
    for (const name of this.sleds.keys()) this.push(blueprint, name);
    this.releaseClaims(blueprint);
    this.decommission(blueprint);
  }

  /** Lets the sleds act, and then lets time pass: by default, enough for any new zone to prove itself. */
  tick(sleds: readonly SimulatedSled[] = [...this.sleds.values()], stepMs?: number): void {
    const services = Object.values(this.target.services);
    this.onChange(sleds.filter((sled) => sled.apply()));
    this.wait(0);
    if (services.some(({ membership }) => membership)) this.clusters.tick([...this.sleds.values()]);
    this.wait(
      stepMs ??
        services.reduce((most, { rules }) => Math.max(most, millisecondsOf(rules.update.min_healthy)), 1000),
    );
  }

  /** Moves the clock on, and lets programs do what they do meanwhile. */
  wait(durationMs: number): void {
    this.nowMs += durationMs;
    const changed = [...this.sleds.values()].filter((sled) => sled.advance());
    if (changed.length > 0) this.onChange(changed);
  }

  /** Runs the whole loop until the fleet has converged, or until nothing more will happen by itself. */
  settle(rebalance = false, onPlan?: PlanWatcher): Settled {
    return finish(this.settling(rebalance, onPlan));
  }

  *settling(rebalance: boolean, onPlan?: PlanWatcher): Work<Settled> {
    const start = this.target.generation;
    this.#askedMs = this.nowMs;
    for (let round = 0, idle = 0; ; round++) {
      this.collect();
      const parent = this.target;
      const result = this.step(rebalance && round === 0);
      onPlan?.(parent, result);
      idle = result.changed ? 0 : idle + 1;
      if (result.report.state !== "progressing" || idle > 32 || round >= MAX_ROUNDS) {
        return { ...result, blueprints: this.target.generation - start };
      }
      yield;
      this.execute();
      this.tick();
      // Only a deadline is left to wait for, so the clock runs ever faster.
      if (idle > 2) this.wait(1000 * 2 ** idle);
    }
  }

  /** The database refuses every write of an executor whose blueprint is no longer the target. */
  #fenced(blueprint: Blueprint, write: () => void): void {
    if (blueprint.id === this.target.id) write();
  }

  #write({ remove, add }: ClaimChanges): void {
    const removed = new Set(remove);
    if (remove.length + add.length > 0)
      this.claims = [...this.claims.filter((claim) => !removed.has(claim)), ...add];
  }
}

function holds(stamp: ConfigStamp | null, sled: { id: string; generation: number }): boolean {
  return stamp?.sled_id === sled.id && stamp.generation === sled.generation;
}
