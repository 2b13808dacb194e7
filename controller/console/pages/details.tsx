import type { VNode } from "preact";
import { lookup } from "../../../base/records.ts";
import { plural, shortId } from "../../../base/text.ts";
import { Refusal } from "../../../http/errors.ts";
import type { Claim } from "../../../schema/claim.ts";
import type { ZoneView } from "../../../schema/zone-view.ts";
import { placeOf } from "../../../text/diff-text.ts";
import { rivalsOf } from "../../../text/explanation-text.ts";
import { settingsText } from "../../../text/field-text.ts";
import { describeReason, describeZoneState } from "../../../text/words.ts";
import type { Page } from "../frame.tsx";
import { Badge, Banner, Facts, hrefOf, Lines, Output, Pager, Panel, Table, Waiting } from "../parts.tsx";
import type { Visit } from "../visit.ts";
import { Capacity, configText, moodOf, ServiceLink, troublesOf, ZoneTable } from "../zone-parts.tsx";

const ZONES_PER_PAGE = 100;

async function zonesPanel(
  visit: Visit,
  path: string,
  only: { sled?: string; service?: string },
): Promise<VNode> {
  const { page } = visit.fields;
  const { items, next_page } = await visit.call("GET /v1/zones", {
    query: { ...only, page, limit: ZONES_PER_PAGE },
  });
  return (
    <Panel title="Zones">
      <ZoneTable zones={items} />
      <Pager previous={page && path} next={next_page !== null && hrefOf(path, { page: next_page })} />
    </Panel>
  );
}

export async function sledPage(visit: Visit): Promise<Page> {
  const { name = "" } = visit.fields;
  const sled = await visit.call("GET /v1/sleds/{name}", { params: { name } });
  const disks = await visit.all("GET /v1/disks", { sled: name });
  const troubles = troublesOf(sled);
  const diskRows = disks.map(({ name: disk, id, state, presence, zones }) => [
    disk,
    <code key="id">{shortId(id)}</code>,
    state,
    <Badge key="presence" mood={presence === "present" ? "good" : presence === "unknown" ? "neutral" : "bad"}>
      {presence}
    </Badge>,
    zones,
  ]);
  const labels = Object.entries(sled.labels)
    .map(([key, value]) => `${key}=${value}`)
    .join(", ");
  const body = (
    <>
      <Banner
        mood={troubles[0]?.[0] ?? "good"}
        title={`Sled ${name}`}
        detail={`${troubles.map(([, text]) => text).join(", ") || "answering"} · ${configText(sled)} · ${plural(sled.zones, "zone")}`}
      >
        {sled.policy !== "expunged" && (
          <a class="button quiet" href={hrefOf("/what-if", { what: name })}>
            What if it is lost?
          </a>
        )}
      </Banner>
      <Panel title="Machine">
        <Facts
          facts={{
            Agent: <code>{sled.agent}</code>,
            "Last error": sled.error,
            Labels: labels,
            Id: sled.id && <code>{sled.id}</code>,
            "Set aside": sled.resources && <Capacity sled={sled} />,
          }}
        />
      </Panel>
      {await zonesPanel(visit, `/sleds/${name}`, { sled: name })}
      <Panel title="Disks">
        <Table label="Disks" headings={["Disk", "Identity", "State", "Presence", "Zones"]} rows={diskRows} />
      </Panel>
    </>
  );
  return { title: `Sled ${name}`, section: "Fleet", isLive: true, body };
}

export async function servicePage(visit: Visit): Promise<Page> {
  const { name = "" } = visit.fields;
  const zones = await zonesPanel(visit, `/services/${name}`, { service: name });
  const status = await visit.call("GET /v1/status");
  const spec = lookup((await visit.call("GET /v1/policy")).fleet.services, name);
  const counts = status.services.find((service) => service.name === name);
  const waiting = status.waiting.filter((wait) => "service" in wait && wait.service === name);
  const mood = !counts
    ? "neutral"
    : waiting.some(({ outlook }) => outlook === "operator")
      ? "bad"
      : waiting.length > 0
        ? "busy"
        : "good";
  const detail = counts
    ? `${counts.healthy} of ${counts.wanted} healthy · ${counts.outdated} outdated`
    : "It is no longer in the policy.";
  const body = (
    <>
      <Banner mood={mood} title={`Service ${name}`} detail={detail} />
      <Waiting waiting={waiting} />
      {zones}
      {spec && (
        <Panel title="Settings">
          <Lines label="Settings" lines={settingsText(spec)} />
        </Panel>
      )}
    </>
  );
  return { title: `Service ${name}`, section: "Fleet", isLive: true, body };
}

export async function zonePage(visit: Visit): Promise<Page> {
  const zone = await visit.call("GET /v1/zones/{zone}", { params: { zone: visit.fields.id ?? "" } });
  const { zones, waiting } = await visit.call("GET /v1/explanations/{subject}", {
    params: { subject: zone.id },
  });
  const { placed_in, placed_by, placement, claims = [] } = zones[0] ?? {};
  const output = await visit.call("GET /v1/zones/{zone}/logs", { params: { zone: zone.id } }).then(
    (log) => <Output label="Output" text={log.output} />,
    (error) => (error instanceof Refusal ? <p class="empty">{error.message}</p> : Promise.reject(error)),
  );
  const title = `Zone ${shortId(zone.id)}`;
  const detail = (
    <>
      <ServiceLink name={zone.service} /> on <a href={`/sleds/${zone.sled}`}>{zone.sled}</a>
      {` · ${describeZoneState(zone)}`}
    </>
  );
  const placed = placed_by ? (
    <a href={`/blueprints/${placed_by.id}`}>{`Generation ${placed_in}, planned by ${placed_by.creator}`}</a>
  ) : (
    `Generation ${placed_in}, which has left the history`
  );
  const rivals = rivalsOf(placement);
  const body = (
    <>
      <Banner mood={moodOf(zone)} title={title} detail={detail} />
      <Panel title="Where it stands">
        <Lifecycle zone={zone} claims={claims} />
        <Facts
          facts={{
            At: <code>{placeOf(zone)}</code>,
            Disk: zone.disk,
            Process: zone.pid,
            "Last change": describeReason(zone.reason),
            "Held by": claims
              .map(
                ({ kind, key, note }) =>
                  `${kind} ${kind === "hold" ? shortId(key) : key}${note && ` (${note})`}`,
              )
              .join("; "),
          }}
        />
      </Panel>
      <Waiting waiting={waiting} />
      <Panel title="Why it is here">
        <Facts
          facts={{
            "Placed in": placed,
            Because: placement && describeReason(placement.reason),
            "Other sleds": rivals.length > 0 && rivals.map((text) => <div key={text}>{text}</div>),
          }}
        />
      </Panel>
      <Panel title="Recent output">{output}</Panel>
    </>
  );
  return { title, section: "Fleet", body };
}

function Lifecycle({ zone, claims }: { zone: ZoneView; claims: readonly Claim[] }): VNode {
  const stages = ["In service", "Expunged", "Confirmed gone", "Claims released", "Pruned"];
  const reached =
    zone.disposition === "in_service" ? 0 : !zone.ready_for_cleanup ? 1 : claims.length > 0 ? 2 : 3;
  return (
    <ol class="stages">
      {stages.map((stage, index) => (
        <li
          key={stage}
          class={index < reached ? "past" : undefined}
          aria-current={index === reached ? "step" : undefined}
        >
          {stage}
        </li>
      ))}
    </ol>
  );
}
