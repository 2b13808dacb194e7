import type { ServiceSpec } from "../service.ts";

/** `${PLANNER_…}` in a command or an environment value. All other text is left alone. */
export const VARIABLE_REFERENCE = /\$\{(PLANNER_[A-Z0-9_]+)\}/g;

export function portVariable(port: string): string {
  return `PLANNER_PORT_${port.toUpperCase().replace(/[.-]/g, "_")}`;
}

/** Given only to a quorum's `add` and `remove` commands: the member in question. */
export const CHANGE_VARIABLES = ["PLANNER_CHANGE_MEMBER", "PLANNER_CHANGE_ENDPOINT"] as const;

/** The variables that the agent sets for each zone of this service. */
export function zoneVariables(spec: ServiceSpec, stored: boolean): string[] {
  return [
    "PLANNER_ZONE_ID",
    "PLANNER_SERVICE",
    "PLANNER_SLED",
    "PLANNER_ADDRESS",
    ...Object.keys(spec.ports).map(portVariable),
    ...(stored ? ["PLANNER_DATA_DIR"] : []),
    ...(spec.artifact ? ["PLANNER_ARTIFACT_DIR"] : []),
    ...((spec.user_data ?? spec.user_data_base64) === undefined ? [] : ["PLANNER_SEED_DIR"]),
    ...(Object.keys(spec.files).length > 0 ? ["PLANNER_FILES_DIR"] : []),
    ...(spec.quorum
      ? ["PLANNER_CLUSTER_ID", "PLANNER_CLUSTER_STATE", "PLANNER_MEMBER", "PLANNER_MEMBERS"]
      : []),
  ];
}
