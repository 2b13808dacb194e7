import type { CommandSpec } from "../command.ts";
import { allowDataLoss, comment, exitCode, limit, rebalance, verbose } from "./options.ts";

const blueprint = () => import("../actions/blueprint.ts");
const target = () => import("../actions/target.ts");
const policy = () => import("../actions/policy.ts");

/** The loop, one stage at a time. */
export const STEP_COMMANDS: readonly CommandSpec[] = [
  {
    usage: "policy set <file>",
    does: "Record a fleet file as what is wanted",
    example: "policy set fleet.yaml",
    options: [allowDataLoss],
    load: async () => (await policy()).set,
  },
  {
    usage: "policy show",
    does: "Print the policy as a fleet file",
    example: "policy show > fleet.yaml",
    load: async () => (await policy()).show,
  },
  {
    usage: "inventory collect",
    does: "Ask the agents now",
    example: "inventory collect",
    load: async () => (await import("../actions/inventory.ts")).collect,
  },
  {
    usage: "inventory show [collection]",
    does: "Print a collection, by default the latest",
    example: "inventory show",
    load: async () => (await import("../actions/inventory.ts")).show,
  },
  {
    usage: "blueprint create",
    does: "Plan one step from the target and the latest inventory",
    example: "blueprint create --comment 'two more web'",
    options: [
      comment,
      { flags: "--adopt", does: "take over configs that this database never issued" },
      rebalance,
      allowDataLoss,
    ],
    load: async () => (await blueprint()).create,
  },
  {
    usage: "blueprint list",
    does: "List blueprints, newest first",
    example: "blueprint list -n 5",
    options: [limit("20, or all with --json")],
    load: async () => (await blueprint()).list,
  },
  {
    usage: "blueprint show <ref>",
    does: "Print a blueprint",
    example: "blueprint show target",
    load: async () => (await blueprint()).show,
  },
  {
    usage: "blueprint diff [ref] [other]",
    does: "Compare: the target to the latest, one blueprint to its parent, or any two",
    example: "blueprint diff 4 7",
    options: [exitCode, { flags: "--patch", does: "print an RFC 6902 patch" }, verbose],
    load: async () => (await blueprint()).diff,
  },
  {
    usage: "blueprint check <ref>",
    does: "Verify a blueprint against its parent",
    example: "blueprint check latest",
    load: async () => (await blueprint()).check,
  },
  {
    usage: "blueprint replay <ref>",
    does: "Plan a blueprint again from its stored inputs, and compare",
    example: "blueprint replay 7",
    load: async () => (await blueprint()).replay,
  },
  {
    usage: "target set <ref>",
    does: "Show a blueprint's diff, ask, and make it the target",
    example: "target set latest",
    options: [comment, verbose],
    load: async () => (await target()).set,
  },
  {
    usage: "target show",
    does: "Print the target",
    example: "target show",
    load: async () => (await target()).show,
  },
  {
    usage: "target pause",
    does: "Stop execution and automatic planning. Zones go on running",
    example: "target pause",
    load: async () => (await target()).setting({ paused: true }),
  },
  {
    usage: "target resume",
    does: "Let execution go on",
    example: "target resume",
    load: async () => (await target()).setting({ paused: false }),
  },
  {
    usage: "auto on",
    does: "Let controllers plan and set targets themselves",
    example: "auto on",
    load: async () => (await target()).setting({ auto: true }),
  },
  {
    usage: "auto off",
    does: "Leave planning to the operator",
    example: "auto off",
    load: async () => (await target()).setting({ auto: false }),
  },
];
