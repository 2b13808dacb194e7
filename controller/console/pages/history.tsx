import type { VNode } from "preact";
import { groupBy } from "../../../base/records.ts";
import { plural } from "../../../base/text.ts";
import { formatDuration } from "../../../base/units.ts";
import type { HistoryEntry } from "../../../schema/api/views.ts";
import { HealthChart } from "../chart.tsx";
import type { Page } from "../frame.tsx";
import { Badge, hrefOf, Pager, sizeText, Table, Time } from "../parts.tsx";
import type { Visit } from "../visit.ts";
import { DiffPanel } from "./review.tsx";

const GENERATIONS_PER_PAGE = 200;
const ENTRIES_PER_PAGE = 15;
const MAX_CHARTS = 4;

export async function historyPage(visit: Visit): Promise<Page> {
  const { page } = visit.fields;
  const { items, next_page } = await visit.call("GET /v1/history", {
    query: { limit: GENERATIONS_PER_PAGE, page },
  });
  const all = [...groupBy(items, ({ policy_version }) => policy_version).values()];
  // The page's end may have cut the last group short. It then starts the next page instead, unless it is the
  // only group.
  const changes = all.slice(
    0,
    Math.min(ENTRIES_PER_PAGE, next_page && all.length > 1 ? all.length - 1 : all.length),
  );
  const oldest = changes.at(-1)?.at(-1)?.generation;
  const newest = items[0]?.generation ?? 1;
  const body = (
    <>
      <div class="title">
        <h1>History</h1>
        <CompareForm from={String(Math.max(1, newest - 1))} to={String(newest)} />
      </div>
      <ol class="timeline">
        {changes.map((steps, index) => (
          <Change key={steps[0]?.id} steps={steps.toReversed()} isLatest={index === 0 && !page} />
        ))}
      </ol>
      <Pager
        previous={page && "/history"}
        next={(next_page !== null || changes.length < all.length) && hrefOf("/history", { page: oldest })}
      />
    </>
  );
  return { title: "History", section: "History", isLive: !page, body };
}

/** The generations that followed one version of the policy, oldest first, as one entry. */
function Change({ steps, isLatest }: { steps: readonly HistoryEntry[]; isLatest: boolean }): VNode {
  const [first, last] = [steps[0], steps.at(-1)] as [HistoryEntry, HistoryEntry];
  const total = (kind: "add" | "change" | "expunge"): number =>
    steps.reduce((sum, { summary }) => sum + summary[kind], 0);
  const convergedAt = steps.find(({ converged_time }) => converged_time)?.converged_time;
  const tookMs = convergedAt
    ? Math.max(1, Math.round((Date.parse(convergedAt) - Date.parse(first.time)) / 1000)) * 1000
    : undefined;
  const mood = tookMs ? "good" : isLatest ? "busy" : "neutral";
  const services = [...new Set(steps.flatMap((step) => step.services.map(({ name }) => name)))];
  const rows = steps.toReversed().map((step) => [
    <a key="link" href={`/blueprints/${step.generation}`}>
      {step.generation}
    </a>,
    <Time key="time" at={step.time} />,
    step.creator,
    sizeText(step.summary),
  ]);
  const isFirst = first.generation === 1;
  return (
    <li class={mood}>
      <div class="panel-head">
        <h2>
          {steps.find(({ comment }) => comment)?.comment.slice(0, 200) ??
            `Policy version ${first.policy_version}`}
        </h2>
        {!isFirst && (
          <Badge mood={mood}>
            {tookMs
              ? `converged in ${formatDuration(tookMs)}`
              : isLatest
                ? "not converged yet"
                : "superseded before it converged"}
          </Badge>
        )}
      </div>
      <p class="faint">
        {`${steps.length > 1 ? `Generations ${first.generation}–${last.generation}` : `Generation ${first.generation}`} · ${first.creator} · `}
        <Time at={first.time} />
        {` · ${sizeText({ add: total("add"), change: total("change"), expunge: total("expunge") })}`}
      </p>
      {services.length > 0 && (
        <div class="charts">
          {services.slice(0, MAX_CHARTS).map((name) => (
            <HealthChart key={name} service={name} steps={steps} />
          ))}
        </div>
      )}
      {steps.length > 1 && (
        <details id={`steps-${first.generation}`}>
          <summary>{plural(steps.length, "step")}</summary>
          <Table
            label={`Steps from generation ${first.generation}`}
            headings={["Generation", "Set", "By", "Zones"]}
            rows={rows}
          />
        </details>
      )}
      {!isFirst && (
        <p class="links">
          <a href={hrefOf("/compare", { from: first.generation - 1, to: last.generation })}>What changed</a>
          {!isLatest && <a href={`/revert/${last.generation}`}>Revert to this…</a>}
        </p>
      )}
    </li>
  );
}

function CompareForm({ from, to }: { from: string; to: string }): VNode {
  return (
    <form method="get" action="/compare" class="filters">
      <label>
        From <input name="from" value={from} size={7} required />
      </label>
      <label>
        To <input name="to" value={to} size={7} required />
      </label>
      <button type="submit" class="quiet">
        Compare
      </button>
    </form>
  );
}

export async function comparePage(visit: Visit): Promise<Page> {
  const { from = "1", to = "target" } = visit.fields;
  const diff = await visit.call("GET /v1/diff", { query: { from: from.trim(), to: to.trim() } });
  const body = (
    <>
      <div class="title">
        <h1>Compare</h1>
        <CompareForm from={from} to={to} />
      </div>
      <DiffPanel visit={visit} diff={diff} path="/compare" />
    </>
  );
  return { title: "Compare", section: "History", body };
}
