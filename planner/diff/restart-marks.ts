import { lookup } from "../../base/records.ts";
import { parseSize } from "../../base/units.ts";
import type { Diff, FieldChange } from "../../schema/diff.ts";
import { fieldsForcingRestart } from "../../schema/rules/launch.ts";
import type { Revision } from "../../schema/service.ts";

/** Marks the changes to a service that no running process can take on. */
export function markLaunchRestarts(fields: readonly FieldChange[], from: Revision, to: Revision): void {
  const forcing = fieldsForcingRestart(from, to);
  const reloads = (file: string): boolean => [from, to].every(({ files }) => lookup(files, file)?.reload);
  for (const field of fields) {
    // A file's name may have dots, but the name of its setting has none.
    const [setting = "", ...rest] = field.path.split(".");
    if (setting === "files" ? !reloads(rest.slice(0, -1).join(".")) : forcing.includes(setting))
      field.forces_restart = true;
  }
}

/**
 * Marks the raised `resources` of each service with a zone that restarts or is replaced for them. That
 * depends on the sleds' capacity, so only the zones' reasons can tell. Call it again if they change.
 */
export function markResourceRestarts({ services, sleds }: Pick<Diff, "services" | "sleds">): void {
  const outgrown = new Set<string>();
  for (const { zones } of sleds) {
    for (const { service, reason } of zones)
      if ("fields" in reason && reason.fields?.includes("resources")) outgrown.add(service);
  }
  for (const { fields } of services.filter(({ name, action }) => action === "change" && outgrown.has(name))) {
    for (const field of fields) {
      if (field.path.startsWith("resources.") && amountOf(field.after) > amountOf(field.before))
        field.forces_restart = true;
    }
  }
}

/** Of cores, which are a number, or of memory, which is a size. */
function amountOf(json = "0"): number {
  const amount: number | string = JSON.parse(json);
  return typeof amount === "number" ? amount : (parseSize(amount) ?? 0);
}
