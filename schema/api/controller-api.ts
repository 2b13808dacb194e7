import { z } from "zod";
import { Blueprint } from "../blueprint.ts";
import { Claim } from "../claim.ts";
import { PatchOperation } from "../diff.ts";
import { Explanation } from "../explanation.ts";
import { Fleet } from "../fleet.ts";
import { Forecast } from "../forecast.ts";
import { SledPolicy } from "../policy.ts";
import { Comment, Count, Generation, Id, Label, Name } from "../scalars.ts";
import { ZoneView } from "../zone-view.ts";
import { ADMIN_ROUTES } from "./admin-routes.ts";
import { LogQuery, ZoneLog } from "./agent-api.ts";
import { COMMON_ROUTES, PageQuery, pageOf, type Routes } from "./route.ts";
import * as view from "./views.ts";

const Ref = z
  .string()
  .regex(/^[\w-]{1,40}$/, "must be a generation, an id or the start of one, target or latest")
  .describe("A generation, an id or the start of one, target or latest.");
const ZoneRef = z.string().min(1).max(100).describe("A zone's id, or the start of it.");
const flag = z.boolean().default(false);
const comment = Comment.default("");

const ofBlueprint = { params: z.object({ ref: Ref }), errors: ["not_found", "ambiguous_reference"] } as const;
const ofZone = { params: z.object({ zone: ZoneRef }), errors: ["not_found", "ambiguous_reference"] } as const;
const ofSled = z.object({ name: Name });
const between = {
  query: z.object({
    from: Ref.optional().describe("Default: the parent of the other, or the target if neither is given."),
    to: Ref.optional().describe("Default: the latest."),
  }),
  errors: ofBlueprint.errors,
} as const;
const consent = {
  allow_data_loss: flag,
  expected_version: Count.optional().describe("Refuse unless this is the current policy version."),
};
const POLICY_ERRORS = ["invalid_fleet", "policy_refused", "data_loss", "stale_policy"] as const;

export const CONTROLLER_API = {
  ...COMMON_ROUTES,
  "GET /v1/status": {
    operation: "get_status",
    summary: "Whether the fleet matches the policy, and what it is waiting for.",
    access: "viewer",
    response: view.Status,
  },

  "GET /v1/policy": {
    operation: "get_policy",
    summary: "The current policy.",
    access: "viewer",
    response: view.PolicyView,
  },
  "PUT /v1/policy": {
    operation: "set_policy",
    summary: "Records a fleet as what is wanted.",
    access: "admin",
    body: z.strictObject({ fleet: Fleet, ...consent }),
    response: view.PolicyChange,
    errors: POLICY_ERRORS,
  },
  "POST /v1/reverts": {
    operation: "revert_policy",
    summary: "Restores an earlier generation's services and pools, as a new policy version.",
    access: "admin",
    body: z.strictObject({ generation: Generation, ...consent }),
    response: view.PolicyChange,
    errors: ["not_found", ...POLICY_ERRORS],
  },
  "POST /v1/forecasts": {
    operation: "create_forecast",
    summary: "Forecasts a whole change. It stores nothing.",
    access: "viewer",
    body: z.strictObject({
      fleet: Fleet.optional(),
      revert_to: Generation.optional(),
      lose: z.array(Label).default([]).describe("Sleds, each by name or as label=value."),
      drain: z.array(Label).default([]).describe("Sleds, each by name or as label=value."),
      rebalance: flag,
    }),
    response: Forecast,
    errors: ["not_found", "invalid_fleet", "policy_refused"],
  },

  "POST /v1/collections": {
    operation: "collect_inventory",
    summary: "Asks every agent now.",
    access: "admin",
    response: view.CollectionSummary,
  },
  "GET /v1/collections/{ref}": {
    operation: "get_collection",
    summary: "One collection.",
    access: "viewer",
    params: z.object({
      ref: z.string().regex(/^(latest|\d{1,15})$/, "must be a collection's number, or latest"),
    }),
    response: view.CollectionView,
    errors: ["not_found"],
  },

  "POST /v1/blueprints": {
    operation: "create_blueprint",
    summary: "Plans one step from the target and the latest inventory.",
    access: "admin",
    body: z.strictObject({ comment, adopt: flag, rebalance: flag, allow_data_loss: flag }),
    response: view.Planned,
    errors: ["address_conflict", "data_loss", "policy_refused", "unreachable", "bad_answer"],
  },
  "GET /v1/blueprints": {
    operation: "list_blueprints",
    summary: "Blueprints, newest first.",
    access: "viewer",
    query: PageQuery,
    response: pageOf(view.BlueprintView),
  },
  "GET /v1/blueprints/{ref}": {
    operation: "get_blueprint",
    summary: "A whole blueprint.",
    access: "viewer",
    response: Blueprint,
    ...ofBlueprint,
  },
  "GET /v1/blueprints/{ref}/summary": {
    operation: "get_blueprint_summary",
    summary: "Who planned a blueprint, how large its change is, and whether it can become the target.",
    access: "viewer",
    response: view.BlueprintView,
    ...ofBlueprint,
  },
  "GET /v1/blueprints/{ref}/check": {
    operation: "check_blueprint",
    summary: "Verifies a blueprint against its parent.",
    access: "viewer",
    response: view.CheckResult,
    ...ofBlueprint,
  },
  "GET /v1/blueprints/{ref}/replay": {
    operation: "replay_blueprint",
    summary: "Plans a blueprint again from its stored inputs, and compares.",
    access: "viewer",
    response: z.object({ id: Id, identical: z.boolean(), patch: z.array(PatchOperation) }),
    ...ofBlueprint,
  },
  "GET /v1/diff": {
    operation: "get_diff",
    summary: "What differs between two blueprints.",
    access: "viewer",
    response: view.DiffView,
    ...between,
  },
  "GET /v1/patch": {
    operation: "get_patch",
    summary: "The same as an RFC 6902 patch.",
    access: "viewer",
    response: z.object({ changed: z.boolean(), patch: z.array(PatchOperation) }),
    ...between,
  },

  "GET /v1/target": {
    operation: "get_target",
    summary: "The target.",
    access: "viewer",
    response: view.TargetView,
  },
  "PUT /v1/target": {
    operation: "set_target",
    summary: "Makes a child of the target the new target.",
    access: "admin",
    body: z.strictObject({ ref: Ref, comment }),
    response: view.TargetView,
    errors: [...ofBlueprint.errors, "stale_blueprint", "check_failed"],
  },
  "PATCH /v1/settings": {
    operation: "update_settings",
    summary: "Pauses or resumes execution, turns automatic planning on or off, and bounds the history.",
    access: "admin",
    body: view.Settings.partial().strict(),
    response: view.Settings,
  },
  "GET /v1/history": {
    operation: "list_history",
    summary: "The targets, newest first.",
    access: "viewer",
    query: PageQuery,
    response: pageOf(view.HistoryEntry),
  },
  "POST /v1/executions": {
    operation: "execute_target",
    summary: "Executes the target once.",
    access: "admin",
    response: view.Execution,
    errors: ["paused"],
  },
  "POST /v1/rounds": {
    operation: "run_round",
    summary: "Collects, plans, sets the target and executes, once. Repeat it to converge.",
    access: "admin",
    // Not in the body, which older controllers would refuse.
    query: z.object({
      waited_ms: z.coerce
        .number()
        .int()
        .min(0)
        .optional()
        .describe(
          "How long the caller has been converging. A zone that last failed before then gets one more try.",
        ),
    }),
    body: z.strictObject({ comment, rebalance: flag, expected_version: consent.expected_version }),
    response: view.Round,
    errors: ["paused", "address_conflict", "check_failed", "stale_policy"],
  },

  "GET /v1/sleds": {
    operation: "list_sleds",
    summary: "Sleds, by name.",
    access: "viewer",
    query: PageQuery,
    response: pageOf(view.SledView),
  },
  "GET /v1/sleds/{name}": {
    operation: "get_sled",
    summary: "One sled.",
    access: "viewer",
    params: ofSled,
    response: view.SledView,
    errors: ["not_found"],
  },
  "PUT /v1/sleds/{name}/policy": {
    operation: "set_sled_policy",
    summary: "Cordons, uncordons, drains or expunges a sled.",
    access: "admin",
    params: ofSled,
    body: z.strictObject({
      policy: SledPolicy,
      force: flag.describe("Expunge it even if it answers and runs zones."),
    }),
    response: view.PolicyChange,
    errors: ["not_found", "policy_refused", "sled_in_use"],
  },
  "POST /v1/sleds/{name}/readmit": {
    operation: "readmit_sled",
    summary: "Lets a new or wiped machine take a decommissioned name.",
    access: "admin",
    params: ofSled,
    response: view.PolicyChange,
    errors: ["not_found", "policy_refused"],
  },
  "GET /v1/sleds/{name}/token": {
    operation: "get_sled_token",
    summary: "The token that opens this sled's agent.",
    access: "admin",
    params: ofSled,
    query: z.object({ token_version: z.int().min(1).optional().describe("Default: the policy's, or 1.") }),
    response: z.object({ sled: Name, token_version: Count, token: z.string() }),
  },
  "GET /v1/disks": {
    operation: "list_disks",
    summary: "Disks, by sled and name.",
    access: "viewer",
    query: PageQuery.extend({ sled: Name.optional() }),
    response: pageOf(view.DiskView),
    errors: ["not_found"],
  },
  "POST /v1/sleds/{name}/disks/{disk}/expunge": {
    operation: "expunge_disk",
    summary: "Declares a disk gone for good, with the zones stored on it.",
    access: "admin",
    params: ofSled.extend({ disk: Name }),
    response: view.PolicyChange,
    errors: ["not_found"],
  },
  "POST /v1/services/{name}/restart": {
    operation: "restart_service",
    summary: "Orders a rolling restart.",
    access: "admin",
    params: z.object({ name: Name }),
    response: view.PolicyChange,
    errors: ["not_found"],
  },

  "GET /v1/zones": {
    operation: "list_zones",
    summary: "The target's zones, by sled.",
    access: "viewer",
    query: PageQuery.extend({ service: Name.optional(), sled: Name.optional() }),
    response: pageOf(ZoneView),
    errors: ["not_found"],
  },
  "GET /v1/zones/{zone}": {
    operation: "get_zone",
    summary: "One zone.",
    access: "viewer",
    response: ZoneView,
    ...ofZone,
  },
  "GET /v1/zones/{zone}/logs": {
    operation: "get_zone_logs",
    summary: "The end of a zone's output, from its agent.",
    access: "viewer",
    query: LogQuery,
    response: ZoneLog,
    ...ofZone,
    errors: [...ofZone.errors, "unreachable", "bad_answer"],
  },
  "POST /v1/zones/{zone}/expunge": {
    operation: "expunge_zone",
    summary: "Declares a zone gone for good.",
    access: "admin",
    response: view.PolicyChange,
    ...ofZone,
  },
  "POST /v1/zones/{zone}/holds": {
    operation: "hold_zone",
    summary: "Marks work in flight, which keeps the zone from being pruned.",
    access: "admin",
    body: z.strictObject({ note: comment }),
    response: Claim,
    ...ofZone,
    errors: [...ofZone.errors, "zone_expunged"],
  },
  "POST /v1/zones/{zone}/release": {
    operation: "release_zone",
    summary: "Releases a zone's holds, and any address claim that the target does not bear out.",
    access: "admin",
    body: z.strictObject({
      hold_id: Id.optional().describe("Release only this hold, whichever zone has it now."),
    }),
    response: z.object({ released: z.array(Claim) }),
    ...ofZone,
  },
  "GET /v1/claims": {
    operation: "list_claims",
    summary: "Claims, by kind and key.",
    access: "viewer",
    query: PageQuery,
    response: pageOf(Claim),
  },
  "GET /v1/explanations/{subject}": {
    operation: "explain",
    summary: "Why a zone, or each zone of a service, is where it is.",
    access: "viewer",
    params: z.object({ subject: ZoneRef.describe("A service's name, or a zone's id or the start of it.") }),
    response: Explanation,
    errors: ofZone.errors,
  },
  "GET /v1/discovery": {
    operation: "discover_zones",
    summary: "Healthy zones, in the format of Prometheus's HTTP service discovery.",
    access: "viewer",
    query: z.object({ service: Name.optional(), port: Name.optional() }),
    response: z.array(view.DiscoveryGroup),
  },

  ...ADMIN_ROUTES,
} as const satisfies Routes;

export type ControllerApi = typeof CONTROLLER_API;
