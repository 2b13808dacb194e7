import type { VNode } from "preact";
import { countOf, groupBy, lookup } from "../../../base/records.ts";
import { plural, shortId } from "../../../base/text.ts";
import type { SledView, Status } from "../../../schema/api/views.ts";
import type { ZoneView } from "../../../schema/zone-view.ts";
import { describeConflict, describeFleetState } from "../../../text/words.ts";
import type { Page } from "../frame.tsx";
import {
  Badge,
  Banner,
  hrefOf,
  Output,
  Pager,
  Panel,
  PauseButton,
  Prose,
  Table,
  Waiting,
} from "../parts.tsx";
import type { Visit } from "../visit.ts";
import { Capacity, configText, moodOf, ServiceLink, troublesOf, ZoneChip } from "../zone-parts.tsx";

const SLEDS_PER_PAGE = 60;
const MAX_CHIPS = 12;
const MAX_SERVICES = 12;

const naturally = new Intl.Collator("en", { numeric: true }).compare;

export async function fleetPage(visit: Visit): Promise<Page> {
  const status = await visit.call("GET /v1/status");
  const sleds = await visit.all("GET /v1/sleds");
  const body = (
    <>
      <Headline visit={visit} status={status} />
      {status.conflicts.slice(0, 5).map((conflict) => (
        <p key={conflict.address} class="alert">
          <Prose text={describeConflict(conflict)} />
        </p>
      ))}
      {status.push_errors.slice(0, 5).map(({ sled, message }) => (
        <p key={sled} class="alert">{`Sled ${sled} was not updated: ${message}`}</p>
      ))}
      <Waiting {...status} />
      {status.outputs.map(({ service, zone_id, output }) => (
        <Panel key={zone_id} title={`Last output of ${service} ${shortId(zone_id)}`}>
          <Output label={`Output of ${service}`} text={output} />
        </Panel>
      ))}
      {status.policy_version === 0 ? (
        <Panel title="No fleet yet">
          <p class="empty">
            <Prose text="Run `planner init` to write a fleet file, and `planner apply fleet.yaml` to run it." />
          </p>
        </Panel>
      ) : (
        <>
          <Services status={status} search={visit.fields.q} />
          {await sledMap(visit, sleds)}
        </>
      )}
    </>
  );
  return { title: "Fleet", section: "Fleet", isLive: true, body };
}

function Headline({
  visit,
  status: { state, target, sleds, next_step },
}: {
  visit: Visit;
  status: Status;
}): VNode {
  const detail = (
    <>
      <a href={`/blueprints/${target.generation}`}>{`Generation ${target.generation}`}</a>
      {` · ${sleds.answering.toLocaleString("en-US")} of ${plural(sleds.total, "sled")} answering · auto is ${target.auto ? "on" : "off"} `}
      {target.paused && <Badge mood="bad">execution is paused</Badge>}
    </>
  );
  return (
    <Banner
      mood={({ converged: "good", progressing: "busy", stuck: "bad" } as const)[state]}
      title={describeFleetState(state)}
      detail={detail}
    >
      {next_step && !target.auto && (
        <a class="button" href="/review">
          Review the next step
        </a>
      )}
      <PauseButton visit={visit} paused={target.paused} />
    </Banner>
  );
}

function Services({ status, search = "" }: { status: Status; search?: string }): VNode {
  const isWell = ({ healthy, wanted, outdated }: Status["services"][number]): boolean =>
    healthy >= wanted && outdated === 0;
  const matching = status.services.filter(({ name }) => name.includes(search));
  const services = (matching.length > 0 ? matching : status.services).toSorted(
    (a, b) => Number(isWell(a)) - Number(isWell(b)) || naturally(a.name, b.name),
  );
  const rows = services
    .slice(0, MAX_SERVICES)
    .map((service) => [
      <ServiceLink key="name" name={service.name} />,
      <Badge
        key="healthy"
        mood={isWell(service) ? "good" : service.healthy === 0 ? "bad" : "busy"}
      >{`${service.healthy} of ${service.wanted}`}</Badge>,
      service.zones,
      service.outdated,
    ]);
  const aside = services.length > MAX_SERVICES && (
    <span class="faint">{`${MAX_SERVICES} of ${services.length.toLocaleString("en-US")}, the unwell first. Search below for others.`}</span>
  );
  return (
    <Panel title="Services" aside={aside}>
      <Table label="Services" headings={["Service", "Healthy", "Zones", "Outdated"]} rows={rows} />
    </Panel>
  );
}

function needsAttention(sled: SledView): boolean {
  return (
    sled.state === "active" && (troublesOf(sled).length > 0 || sled.generation !== sled.reconciled_generation)
  );
}

async function sledMap(visit: Visit, all: readonly SledView[]): Promise<VNode> {
  const { q = "", only } = visit.fields;
  const { fleet } = await visit.call("GET /v1/policy");
  const spreads = Object.values(fleet.services).flatMap(({ spread }) => spread ?? []);
  const labels = [...new Set([...spreads, ...all.flatMap((sled) => Object.keys(sled.labels))])].slice(0, 30);
  const by = labels.find((label) => label === visit.fields.by) ?? labels[0] ?? "";
  const domainOf = (sled: SledView): string => lookup(sled.labels, by) ?? "";

  const matching = all
    .filter(
      (sled) =>
        (!only || needsAttention(sled)) &&
        [sled.name, ...Object.values(sled.labels)].some((text) => text.includes(q)),
    )
    .sort((a, b) => naturally(domainOf(a), domainOf(b)) || naturally(a.name, b.name));
  const pages = Math.max(1, Math.ceil(matching.length / SLEDS_PER_PAGE));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(visit.fields.page)) || 1));
  const shown = matching.slice((page - 1) * SLEDS_PER_PAGE, page * SLEDS_PER_PAGE);
  const zones = new Map<string, ZoneView[]>();
  for (const { name } of shown)
    zones.set(name, (await visit.call("GET /v1/zones", { query: { sled: name } })).items);
  const pageAt = (number: number): string => hrefOf("/", { q, only, by, page: number });

  const filters = (
    <SledFilters visit={visit} labels={labels} by={by} troubled={countOf(all, needsAttention)} />
  );
  return (
    <Panel title="Sleds" aside={filters}>
      {shown.length === 0 && <p class="empty">No sled matches.</p>}
      <div class="domains">
        {[...groupBy(shown, domainOf)].map(([domain, sleds]) => (
          <div key={domain} class={sleds.length > 3 ? "domain wide" : "domain"}>
            <h3>{by ? `${by} ${domain || "not set"}` : "All sleds"}</h3>
            <div class="sleds">
              {sleds.map((sled) => (
                <SledCard key={sled.name} sled={sled} zones={zones.get(sled.name) ?? []} />
              ))}
            </div>
          </div>
        ))}
      </div>
      <p class="faint legend">✓ healthy · … starting · ✕ failing · ? not seen · – leaving</p>
      <Pager
        previous={page > 1 && pageAt(page - 1)}
        next={page < pages && pageAt(page + 1)}
        position={`Page ${page} of ${pages}, ${plural(matching.length, "sled")}`}
      />
    </Panel>
  );
}

interface SledFiltersProps {
  readonly visit: Visit;
  readonly labels: readonly string[];
  readonly by: string;
  readonly troubled: number;
}

function SledFilters({ visit, labels, by, troubled }: SledFiltersProps): VNode {
  const { q = "", only } = visit.fields;
  return (
    <form method="get" action="/" class="filters">
      <label>
        Search <input type="search" name="q" value={q} placeholder="sled, label or service" />
      </label>
      {labels.length > 1 && (
        <label>
          Group by{" "}
          <select name="by">
            {labels.map((label) => (
              <option key={label} selected={label === by}>
                {label}
              </option>
            ))}
          </select>
        </label>
      )}
      <label>
        <input type="checkbox" name="only" value="attention" checked={Boolean(only)} />
        {` Needs attention (${troubled})`}
      </label>
      <button type="submit" class="quiet">
        Filter
      </button>
    </form>
  );
}

function SledCard({ sled, zones }: { sled: SledView; zones: readonly ZoneView[] }): VNode {
  const troubles = troublesOf(sled);
  const unwellFirst = zones.toSorted((a, b) => Number(moodOf(a) === "good") - Number(moodOf(b) === "good"));
  return (
    <article class={`sled ${troubles[0]?.[0] ?? ""}`}>
      <div class="sled-head">
        <h4>
          <a href={`/sleds/${sled.name}`}>{sled.name}</a>
        </h4>
        {troubles.map(([mood, text]) => (
          <Badge key={text} mood={mood}>
            {text}
          </Badge>
        ))}
        <span class="faint">{configText(sled)}</span>
      </div>
      <div class="chips">
        {(zones.length > MAX_CHIPS ? unwellFirst.slice(0, MAX_CHIPS) : zones).map((zone) => (
          <ZoneChip key={zone.id} zone={zone} />
        ))}
        {zones.length > MAX_CHIPS && (
          <a class="chip more" href={`/sleds/${sled.name}`}>{`${zones.length - MAX_CHIPS} more`}</a>
        )}
        {zones.length === 0 && <span class="faint">No zones</span>}
      </div>
      <Capacity sled={sled} />
    </article>
  );
}
