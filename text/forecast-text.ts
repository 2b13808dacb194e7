import { plural } from "../base/text.ts";
import type { Forecast } from "../schema/forecast.ts";
import { diffBody, summaryText } from "./diff-text.ts";
import { columns, type Line, line, sections, wrap } from "./layout.ts";
import { reportText } from "./report-text.ts";

const MAX_SERVICES = 40;

/** A new zone gets its id when it is really planned, so the simulated one would mislead. */
export function netChangeText({ diff }: Forecast, verbose = false): Line[] {
  const sleds = diff.sleds.map((sled) => ({
    ...sled,
    zones: sled.zones.map((zone) => (zone.action === "add" ? { ...zone, id: "(new)" } : zone)),
  }));
  return diffBody({ ...diff, sleds }, verbose);
}

export function forecastText(forecast: Forecast, verbose = false): Line[] {
  const { changed, converges, steps, diff, discarded } = forecast;
  const services = forecast.services.slice(0, verbose ? undefined : MAX_SERVICES);
  const table = columns([
    ["on the way", "healthy now", "lowest", "at the end", "most zones at once"],
    ...services.map(({ name, healthy_now, lowest_healthy, healthy_after, wanted, most_zones }) =>
      [`  ${name}`, healthy_now, lowest_healthy, `${healthy_after} of ${wanted}`, most_zones].map(String),
    ),
  ]);
  const outcome = converges
    ? "Then the fleet matches the policy."
    : "It will not match the policy: see what is waiting.";
  return sections(
    netChangeText(forecast, verbose),
    services.length > 0
      ? table.flatMap((text, index) => wrap("", text, index === 0 ? "heading" : "plain"))
      : [],
    discarded.flatMap(({ service, zones }) =>
      wrap(
        "! ",
        `Discards the data of ${plural(zones, "zone")} of ${service}: a running sled moves it to its trash folder.`,
        "remove",
      ),
    ),
    reportText(forecast, verbose),
    changed
      ? [line(summaryText(diff.summary)), line(`It takes about ${plural(steps, "step")}. ${outcome}`)]
      : [
          line(
            converges
              ? "Nothing to change: the fleet matches."
              : "Nothing can change, and the fleet does not match: see what is waiting.",
          ),
        ],
  );
}
