import type { VNode } from "preact";
import type { HistoryEntry } from "../../schema/api/views.ts";
import { hueOf, ServiceLink } from "./zone-parts.tsx";

const [WIDTH, HEIGHT, LEFT, MARGIN] = [260, 72, 40, 8];

/** A service's healthy zones at each step of a change, under a dashed line for how many were wanted. */
export function HealthChart({ service, steps }: { service: string; steps: readonly HistoryEntry[] }): VNode {
  const countsAt = (step: HistoryEntry) => step.services.find(({ name }) => name === service);
  // A step that does not name the service found it at rest.
  let wanted = steps.map(countsAt).find(Boolean)?.wanted ?? 0;
  const points = steps.flatMap((step) => {
    const counts = countsAt(step);
    wanted = counts?.wanted ?? wanted;
    return [counts?.healthy ?? wanted, ...(step.converged_time ? [wanted] : [])];
  });
  const top = Math.max(1, wanted, ...points);
  const y = (count: number): number => Math.round(HEIGHT - MARGIN - (count / top) * (HEIGHT - 2 * MARGIN));
  const x = (index: number): number => Math.round(LEFT + (index / points.length) * (WIDTH - LEFT));
  const path = points
    .map((count, index) => `${index === 0 ? `M${LEFT} ` : "V"}${y(count)}H${x(index + 1)}`)
    .join("");
  const caption = `healthy: lowest ${Math.min(...points)}, last ${points.at(-1)} of ${wanted}`;
  return (
    <figure class={hueOf(service)}>
      <figcaption>
        <ServiceLink name={service} /> <span class="faint">{caption}</span>
      </figcaption>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label={`${service}, step by step, ${caption}`}>
        <path class="area" d={`${path}V${y(0)}H${LEFT}Z`} />
        <path class="wanted" d={`M${LEFT} ${y(wanted)}H${WIDTH}`} />
        <path class="healthy" d={path} />
        {[0, top].map((count) => (
          <text key={count} x={LEFT - 6} y={y(count) + 4}>
            {count}
          </text>
        ))}
      </svg>
    </figure>
  );
}
