import type { VNode } from "preact";
import type { HistoryEntry } from "../../schema/api/views.ts";
import { useHue } from "./hues.ts";
import { ServiceLink } from "./zone-parts.tsx";

const [WIDTH, HEIGHT, LEFT, MARGIN] = [260, 72, 40, 8];

/** A service's healthy zones at each step of a change, with a dashed line for those still outdated. */
export function HealthChart({ service, steps }: { service: string; steps: readonly HistoryEntry[] }): VNode {
  const countsAt = (step: HistoryEntry) => step.services.find(({ name }) => name === service);
  // A step that does not name the service found all its zones healthy and up to date.
  let wanted = steps.map(countsAt).find(Boolean)?.wanted ?? 0;
  const samples = steps.flatMap((step) => {
    const counts = countsAt(step);
    wanted = counts?.wanted ?? wanted;
    const allHealthy = { healthy: wanted, outdated: 0 };
    return [counts ?? allHealthy, ...(step.converged_time ? [allHealthy] : [])];
  });
  const points = samples.map(({ healthy }) => healthy);
  const outdated = samples.map((sample) => sample.outdated);
  const top = Math.max(1, wanted, ...points, ...outdated);
  const y = (count: number): number => Math.round(HEIGHT - MARGIN - (count / top) * (HEIGHT - 2 * MARGIN));
  const x = (index: number): number => Math.round(LEFT + (index / points.length) * (WIDTH - LEFT));
  const stairs = (counts: number[]): string =>
    counts.map((count, index) => `${index === 0 ? `M${LEFT} ` : "V"}${y(count)}H${x(index + 1)}`).join("");
  const path = stairs(points);
  const isRolling = outdated.some(Boolean);
  const caption = `healthy: lowest ${Math.min(...points)}, last ${points.at(-1)} of ${wanted}`;
  return (
    <figure class={useHue(service)}>
      <figcaption>
        <ServiceLink name={service} /> <span class="faint">{caption}</span>
      </figcaption>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label={`${service}, step by step, ${caption}`}>
        <path class="area" d={`${path}V${y(0)}H${LEFT}Z`} />
        {isRolling && <path class="outdated" d={stairs(outdated)} />}
        <path class="healthy" d={path} />
        {[0, top].map((count) => (
          <text key={count} x={LEFT - 6} y={y(count) + 4}>
            {count}
          </text>
        ))}
      </svg>
      {isRolling && <p class="faint legend">Dashed: zones still outdated</p>}
    </figure>
  );
}
