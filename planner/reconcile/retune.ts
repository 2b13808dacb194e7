import { needsOf } from "../contents.ts";
import { isStaying } from "../entries.ts";
import { freshReport } from "../evidence.ts";
import { restartFieldsBetween, type Turn } from "./turn.ts";

/** Makes the changes that need no restart, on every zone at once. */
export function retune({ workspace, placer, service }: Turn): void {
  const { revision } = service.service;
  for (const entry of service.zones) {
    if (entry.zone.vacating && isStaying(entry) && freshReport(entry)) {
      workspace.touchZone(entry, { vacating: undefined }, { code: "ports_vacated" });
    }
    if (entry.zone.revision === revision || !isStaying(entry) || entry.home.contact === "foreign") continue;
    const own = workspace.revision(entry.zone.revision);
    if (
      restartFieldsBetween(own, service.revision).length > 0 ||
      own.quorum?.port !== service.revision.quorum?.port
    )
      continue;
    const { room } = placer;
    if (room.lacks(room.berthOf(entry.home), needsOf(service.revision), needsOf(own))) continue;
    placer.revise(service, entry, { revision }, entry.edited ? undefined : { code: "retuned" });
  }
}
