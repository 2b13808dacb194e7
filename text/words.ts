import { listSome, plural, printable, shortId } from "../base/text.ts";
import { describeSize } from "../base/units.ts";
import type { Rival } from "../schema/explanation.ts";
import type { MoveCause, Reason } from "../schema/reason.ts";
import type { Conflict, FleetState, Obstacle, Tally, Wait, Warning } from "../schema/report.ts";
import type { ZoneView } from "../schema/zone-view.ts";

// Reasons and waits are data everywhere else. Only this file words them.

const MOVES: Readonly<Record<MoveCause, string>> = {
  outdated: "is outdated",
  drain: "is on a draining sled",
  labels: "is on a sled without the labels",
  crowded: "is one too many on its sled",
  address: "needs another address",
  rebalance: "moves to even out the spread",
};

function describeMove({ cause, fields = [] }: { cause: MoveCause; fields?: string[] }): string {
  if (fields.includes("resources")) return "has no room for its new resources";
  return fields.includes("files") ? "has an outdated list in its files" : MOVES[cause];
}

export function describeReason(reason: Reason): string {
  switch (reason.code) {
    case "below_replicas": {
      const domain = reason.empty_domain ? `; ${printable(reason.empty_domain)} has none` : "";
      return `${reason.have} of ${plural(reason.want, "replica")}${domain}`;
    }
    case "one_per":
      return `one per ${reason.unit}`;
    case "replacement":
      return `replaces a zone that ${describeMove(reason)}`;
    case "adopted":
      return "adopted from its agent";
    case "restarted":
      return `restarts for its ${reason.fields
        .filter((field) => field !== "artifact_integrity")
        .map((field) => (field === "restarts" ? "order to restart" : field))
        .join(", ")}`;
    case "withdrawn_to_restart":
      return "leaves other services' files, to restart";
    case "retuned":
      return "takes new settings without a restart";
    case "files_changed":
      return reason.files.length > 0
        ? `gets a new ${reason.files.join(", ")}`
        : "has let go of its old lists";
    case "published":
      return {
        proven: "is healthy, so other services' files list it",
        failing: "is failing, so the files that reload drop it",
        all_failing: "is listed again, as no sibling is healthy either",
      }[reason.health ?? "proven"];
    case "ports_vacated":
      return "has let go of its old ports";
    case "marked_to_move":
      return "will move, to even out the spread";
    case "move_cancelled":
      return "stays as it is after all";
    case "service_removed":
      return "its service is removed";
    case "scaled_down":
      return reason.want === 0 ? "its service needs none" : `its service needs only ${reason.want}`;
    case "not_wanted_here":
      return {
        drain: "its sled is drained",
        labels: "its sled lacks the labels",
        surplus: "one is enough here",
      }[reason.cause];
    case "replaced":
      return `it ${describeMove(reason)}${reason.failing ? ", and failing" : ""}`;
    case "join_withdrawn":
      return "a dead member must leave before it can join";
    case "sled_expunged":
      return "its sled is expunged";
    case "disk_expunged":
      return "its disk is expunged";
    case "ordered":
      return "expunged by the operator";
    case "sled_silent":
      return `its sled has been silent for ${reason.after}`;
    case "not_adopted":
      return "its agent no longer has it";
    case "confirmed_gone":
      return `confirmed gone since config ${reason.generation}`;
    case "sled_off":
      return "its sled is expunged and off";
    case "unclaimed":
      return "pruned: nothing claims it";
    case "absent":
      return "gone by this generation";
  }
}

/** What one sled, and what several, do or are. */
const OBSTACLES: Readonly<Record<Obstacle, readonly [string, string]>> = {
  labels: ["lacks the labels", "lack the labels"],
  cordoned: ["is cordoned", "are cordoned"],
  draining: ["is draining", "are draining"],
  silent: ["has not answered", "have not answered"],
  foreign: ["awaits adoption", "await adoption"],
  moving_away: ["is giving up a zone", "are giving up a zone"],
  dependency: [
    "has no healthy zone of a service that it comes after",
    "have no healthy zone of a service that it comes after",
  ],
  max_per_sled: ["is at max_per_sled", "are at max_per_sled"],
  cpu: ["lacks CPU", "lack CPU"],
  memory: ["lacks memory", "lack memory"],
  disk: ["has no usable disk", "have no usable disk"],
  port_taken: ["has its fixed port taken", "have its fixed port taken"],
  port_range: ["has no free port", "have no free port"],
  leaving: ["will have room when a zone has left", "will have room when zones have left"],
  pool_empty: ["its pool has no free address", ""],
  pool_leaving: ["its pool has no address until a zone is confirmed gone", ""],
  adoption: ["nothing with an address or data of its own is placed while a sled awaits adoption", ""],
};

function describeObstacle(obstacle: Obstacle): string {
  return OBSTACLES[obstacle][0];
}

function describeAmount(resource: "cpu" | "memory", value: number): string {
  return resource === "cpu" ? `${value} CPU` : describeSize(value);
}

function describeTally({ obstacle, count, sled, needs, has }: Tally): string {
  const [one, many] = OBSTACLES[obstacle];
  if (!many) return one;
  const amount = (value: number): string => describeAmount(obstacle === "cpu" ? "cpu" : "memory", value);
  const figures = needs === undefined ? "" : ` (needs ${amount(needs)}, ${sled} has ${amount(has ?? 0)})`;
  return `${plural(count, "sled")} ${count === 1 ? one : many}${figures}`;
}

export function describeFleetState(state: FleetState): string {
  return {
    converged: "Converged",
    progressing: "Not converged yet",
    stuck: "Not converged, and it needs an operator",
  }[state];
}

export function subjectOf(wait: Wait): string {
  return "service" in wait
    ? wait.service
    : `${wait.count === 1 ? "sled" : "sleds"} ${listSome(wait.sleds, wait.count, 2)}`;
}

export function describeWait(wait: Wait): string {
  const count = "count" in wait ? wait.count : 1;
  const verb = (one: string, many: string): string => (count === 1 ? one : many);
  const zones =
    "zone_ids" in wait
      ? `${count === 1 ? `zone ${shortId(wait.zone_ids[0] ?? "")}` : plural(count, "zone")} on ${listSome(wait.sleds, count > 5 ? undefined : wait.sleds.length, 5)}${count > 5 ? ", …" : ""}`
      : "";
  const is = verb("is", "are");
  switch (wait.code) {
    case "no_place":
      return `${plural(count, "zone")} ${verb("has", "have")} no place: ${wait.tallies.map(describeTally).join(", ") || "there are no sleds"}`;
    case "cannot_restart":
      return `${zones} cannot take the new revision: ${OBSTACLES[wait.obstacle][1] ? "the sled " : ""}${describeObstacle(wait.obstacle)}`;
    case "zones_starting":
      return `${zones} ${is} not yet proven healthy${wait.error ? `: ${printable(wait.error)}` : ""}`;
    case "zones_failing":
      return `${zones} ${is} failing: ${printable(wait.error)}`;
    case "zones_silent":
      return `${zones} cannot be seen`;
    case "budget":
      if (wait.revision)
        return `${zones} ${verb("is", "are")} kept while the new revision is ${wait.revision}${wait.outlook === "operator" ? ". No zone is trying it: correct the service, or run `planner service restart`" : ""}`;
      return `${zones} ${verb("waits its", "wait their")} turn: ${verb("it", "each")} ${MOVES[wait.cause]}`;
    case "after":
      return {
        service: `waits until ${wait.dependency} is up to date and healthy`,
        empty_list: `starts no zone until ${wait.dependency} has one for its files to list`,
        same_sled: `starts no zone on a sled until ${wait.dependency} is healthy there`,
      }[wait.cause ?? "service"];
    case "stalled":
      return `the rollout stopped after ${wait.deadline} without progress. Correct the service, or run \`planner revert\``;
    case "reverted":
      return "the rollout passed its deadline and was turned back. The policy still asks for the failed revision";
    case "data_pinned":
      return `${zones} ${verb("keeps", "keep")} data there and will not move unasked, though ${verb("it", "each")} ${MOVES[wait.cause]}. \`planner zone expunge\` gives the data up`;
    case "drains_last":
      return `${zones} ${verb("goes", "go")} when the replicas there have gone`;
    case "leaving_files":
      return `${zones} ${verb("stops", "stop")} when other services have their new files`;
    case "stop_unconfirmed":
      return `${zones} ${is} expunged, but not yet confirmed gone`;
    case "cleanup":
      return `${zones} ${is} gone, and will be pruned once unclaimed`;
    case "held":
      return `${zones} ${is} gone but held, with no running sibling. \`planner zone release\` lets go`;
    case "membership":
      return `waits to see membership ${wait.generation} in the cluster${wait.error ? `: ${printable(wait.error)}` : ""}`;
    case "majority":
      return `${wait.healthy} of ${plural(wait.members, "member")} healthy: too few for the next change`;
    case "replacement_due":
      return `${zones} will be replaced after ${wait.after} of silence`;
    case "replacement_suspended":
      return `nothing is replaced while ${wait.silent} of ${wait.total} sleds are silent: the fault may be ours`;
    case "sleds_behind":
      return `${verb("has", "have")} not yet applied the latest config`;
    case "sleds_silent":
      return `${verb("does", "do")} not answer: ${printable(wait.error)}`;
    case "sleds_uncollected":
      return `${verb("has", "have")} not been asked yet. Run \`planner inventory collect\``;
    case "sleds_foreign":
      return `${verb("holds", "hold")} a config that this database never issued, and will be left alone until \`planner blueprint create --adopt\``;
    case "decommission":
      return "a decommissioning has yet to be recorded";
  }
}

export function describeWarning(warning: Warning): string {
  switch (warning.code) {
    case "stray_claim":
      return `${warning.key} is claimed for zone ${shortId(warning.zone_id)}, which no blueprint knows. \`planner zone release ${shortId(warning.zone_id)}\` frees it`;
    case "expunged_sled_answers":
      if (warning.is_foreign) {
        return `sled ${warning.sled} is expunged, but another machine runs ${plural(warning.zones, "zone")} under its name. Readmit the name and adopt it, or run \`planner stop-zones\` there`;
      }
      return `sled ${warning.sled} is expunged, but answers and reports ${plural(warning.zones, "zone")}. It is told to stop them`;
    case "expunged_sled_listed":
      return `sled ${warning.sled} is expunged, and listing it brings nothing back. Remove it from the file, or run \`planner sled readmit ${warning.sled}\``;
    case "disk_not_found":
      return `disk ${warning.disk} of sled ${warning.sled} ${warning.swapped ? "has another disk's identity" : "is missing or not mounted"}. Nothing is put on it`;
    case "over_capacity": {
      const { sled, resource, used, has } = warning;
      return `sled ${sled} has ${describeAmount(resource, has)}, and its zones set aside ${describeAmount(resource, used)}. They stay, and none that needs ${resource === "cpu" ? "CPU" : "memory"} is added`;
    }
    case "agent_notice":
      return `sled ${warning.sled}: ${printable(warning.notice)}`;
  }
}

export function describeConflict({
  address,
  zone_id,
  other_zone_id,
  other_address,
  claimed,
}: Conflict): string {
  if (!claimed) return `Zones ${zone_id} and ${other_zone_id} both have the address ${address}.`;
  const remedy = `\`planner zone release ${shortId(zone_id)}\` frees the claim.`;
  return `${address} is claimed for zone ${zone_id}, but the blueprint has zone ${other_zone_id} at ${other_address}. ${remedy}`;
}

export function describeRival({ obstacle, lost_on = "name" }: Rival): string {
  if (obstacle) return `ruled out at the time (${describeObstacle(obstacle)})`;
  return {
    domain: "its failure domain had more zones of this service",
    sled: "it had more zones of this service",
    load: "it had more load",
    name: "it tied, and comes later by name",
  }[lost_on];
}

export function describeZoneState({
  disposition,
  ready_for_cleanup,
  leaving,
  state,
  health,
  error,
}: ZoneView): string {
  if (ready_for_cleanup) return "expunged and gone";
  const isWell = state === "running" && health !== "failing";
  const check = health === "passing" ? ", healthy" : health === "starting" ? ", not yet healthy" : "";
  const process = `${state.replace("_", " ")}${check}${error && !isWell ? `: ${printable(error)}` : ""}`;
  return disposition === "expunged" ? `expunged, ${process}` : leaving ? `leaving, ${process}` : process;
}
