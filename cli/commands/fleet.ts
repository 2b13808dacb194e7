import type { CommandSpec } from "../command.ts";
import { comment, timeout } from "./options.ts";

const change = () => import("../actions/change.ts");
const sled = () => import("../actions/sled.ts");
const zone = () => import("../actions/zone.ts");

/** Sleds, disks, services and zones. */
export const FLEET_COMMANDS: readonly CommandSpec[] = [
  { usage: "sled list", does: "List the sleds", example: "sled list", load: async () => (await sled()).list },
  {
    usage: "sled token <name>",
    does: "Print the token for a sled's agent, before or after it joins",
    example: "sled token a > a.token",
    options: [{ flags: "--token-version <number>", does: "default: the policy's, or 1" }],
    load: async () => (await sled()).token,
  },
  {
    usage: "sled cordon <name>",
    does: "Keep its zones, and give it no new replicas",
    example: "sled cordon b",
    load: async () => (await sled()).setPolicy("cordoned"),
  },
  {
    usage: "sled uncordon <name>",
    does: "End a cordon or a drain",
    example: "sled uncordon b",
    load: async () => (await sled()).setPolicy("active"),
  },
  {
    usage: "sled drain <name>",
    does: "Move its zones away, each once its replacement is healthy",
    example: "sled drain b",
    load: async () => (await sled()).setPolicy("draining"),
  },
  {
    usage: "sled expunge <name>",
    does: "Declare it gone for good, with its disks and zones",
    example: "sled expunge b",
    options: [{ flags: "--force", does: "even if it still answers and runs zones" }],
    load: async () => (await sled()).expunge,
  },
  {
    usage: "sled readmit <name>",
    does: "Let a new or wiped machine take a decommissioned name",
    example: "sled readmit b",
    load: async () => (await sled()).readmit,
  },
  {
    usage: "disk list",
    does: "List the disks",
    example: "disk list --sled a",
    options: [{ flags: "--sled <name>", does: "only this sled's" }],
    load: async () => (await sled()).listDisks,
  },
  {
    usage: "disk expunge <sled> [disk]",
    does: "Declare a disk gone for good, with the zones stored on it",
    example: "disk expunge a d1",
    load: async () => (await sled()).expungeDisk,
  },
  {
    usage: "service restart <name>",
    does: "Restart a service's zones in turn, as after a secret has changed",
    example: "service restart web",
    options: [timeout, comment],
    load: async () => (await change()).restart,
  },
  {
    usage: "zone list",
    does: "List the target's zones",
    example: "zone list --service web",
    options: [
      { flags: "--service <name>", does: "only this service's" },
      { flags: "--sled <name>", does: "only those on this sled" },
    ],
    load: async () => (await zone()).list,
  },
  {
    usage: "zone logs <zone>",
    does: "Print the end of a zone's output",
    example: "zone logs 3f9a1c -n 20",
    options: [{ flags: "-n, --lines <count>", does: "how many lines", default: "100" }],
    load: async () => (await zone()).logs,
  },
  {
    usage: "zone explain <zone-or-service>",
    does: "Say why a zone is where it is, and what it waits for",
    example: "zone explain web",
    load: async () => (await zone()).explain,
  },
  {
    usage: "zone expunge <zone>",
    does: "Declare a zone gone for good. A new one takes its place",
    example: "zone expunge 3f9a1c",
    load: async () => (await zone()).expunge,
  },
  {
    usage: "zone hold <zone>",
    does: "Mark work in flight, which keeps the zone from being pruned",
    example: "zone hold 3f9a1c --note 'export 42'",
    options: [{ flags: "--note <text>", does: "what the work is" }],
    load: async () => (await zone()).hold,
  },
  {
    usage: "zone release <zone>",
    does: "Release a zone's holds, or the claims of a zone that no blueprint knows",
    example: "zone release 3f9a1c",
    options: [{ flags: "--hold <id>", does: "only this hold, whichever zone has it now" }],
    load: async () => (await zone()).release,
  },
  {
    usage: "zone claims",
    does: "List the addresses and holds that zones have on record",
    example: "zone claims",
    load: async () => (await zone()).claims,
  },
];
