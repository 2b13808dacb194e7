import type { VNode } from "preact";
import { plural } from "../../../base/text.ts";
import type { Forecast } from "../../../schema/forecast.ts";
import { summaryText } from "../../../text/diff-text.ts";
import { netChangeText } from "../../../text/forecast-text.ts";
import type { Page } from "../frame.tsx";
import { Action, Badge, Banner, Lines, Panel, Table, Waiting } from "../parts.tsx";
import type { Visit } from "../visit.ts";
import { ServiceLink } from "../zone-parts.tsx";

const MAX_CHOICES = 300;
const MAX_SERVICES = 60;

export async function whatIfPage(visit: Visit): Promise<Page> {
  const { what = "", how } = visit.fields;
  const sleds = (await visit.all("GET /v1/sleds")).filter(({ policy }) => policy !== "expunged");
  const labels = new Set(
    sleds.flatMap((sled) => Object.entries(sled.labels).map(([key, value]) => `${key}=${value}`)),
  );
  const choices = [
    ...[...labels].slice(0, MAX_CHOICES),
    ...sleds.slice(0, MAX_CHOICES).map(({ name }) => name),
  ];
  const isDrain = how === "drain";
  const forecast = what
    ? await visit.call("POST /v1/forecasts", { body: { [isDrain ? "drain" : "lose"]: [what.trim()] } })
    : undefined;
  const form = (
    <form method="get" action="/what-if" class="filters">
      <label>
        Sled or label <input name="what" value={what} list="choices" placeholder={choices[0]} required />
      </label>
      <datalist id="choices">
        {choices.map((choice) => (
          <option key={choice} value={choice} />
        ))}
      </datalist>
      <label>
        is{" "}
        <select name="how">
          <option value="lose">lost for good</option>
          <option value="drain" selected={isDrain}>
            drained
          </option>
        </select>
      </label>
      <button type="submit">Forecast</button>
    </form>
  );
  const title = `If ${what} is ${isDrain ? "drained" : "lost"}, the fleet ${forecast?.converges ? "recovers" : "falls short"}`;
  const body = forecast ? (
    <>
      <Banner
        mood={forecast.converges && forecast.discarded.length === 0 ? "good" : "bad"}
        title={title}
        detail={`It would take ${plural(forecast.steps, "step")}. Nothing has been changed.`}
      >
        {form}
      </Banner>
      <ForecastPanels forecast={forecast} />
    </>
  ) : (
    <Banner
      mood="neutral"
      title="What if?"
      detail="Name a sled, or a label such as a rack. The real planner plays it out on a copy of the fleet."
    >
      {form}
    </Banner>
  );
  return { title: "What if", section: "What if", body };
}

export async function revertPage(visit: Visit): Promise<Page> {
  const generation = Number(visit.fields.generation);
  const forecast = await visit.call("POST /v1/forecasts", { body: { revert_to: generation } });
  const title = `Revert to generation ${generation}`;
  const detail = forecast.changes_policy
    ? `Its services and pools become a new policy version. It takes about ${plural(forecast.steps, "step")}.`
    : "The policy already has that generation's services and pools.";
  const body = (
    <>
      <Banner
        mood={forecast.discarded.length > 0 || !forecast.converges ? "bad" : "busy"}
        title={title}
        detail={detail}
      >
        {forecast.changes_policy && (
          <Action
            visit={visit}
            to="/revert"
            fields={{ generation, expected_version: forecast.policy_version }}
            label="Revert"
          >
            {forecast.needs_data_loss_allowed && (
              <label>
                <input type="checkbox" name="allow_data_loss" required /> Discard the data
              </label>
            )}
          </Action>
        )}
      </Banner>
      <ForecastPanels forecast={forecast} />
    </>
  );
  return { title, section: "History", body };
}

function ForecastPanels({ forecast }: { forecast: Forecast }): VNode {
  const rows = forecast.services
    .slice(0, MAX_SERVICES)
    .map(({ name, wanted, healthy_now, lowest_healthy, healthy_after }) => [
      <ServiceLink key="name" name={name} />,
      healthy_now,
      <Badge
        key="lowest"
        mood={
          lowest_healthy >= Math.min(wanted, healthy_now) ? "good" : lowest_healthy === 0 ? "bad" : "busy"
        }
      >
        {lowest_healthy}
      </Badge>,
      <Badge
        key="after"
        mood={healthy_after >= wanted ? "good" : "bad"}
      >{`${healthy_after} of ${wanted}`}</Badge>,
    ]);
  return (
    <>
      {forecast.discarded.slice(0, MAX_SERVICES).map(({ service, zones }) => (
        <p
          key={service}
          class="alert"
        >{`The data of ${plural(zones, "zone")} of ${service} is discarded.`}</p>
      ))}
      <Waiting {...forecast} title="What would still be waiting" />
      {rows.length > 0 && (
        <Panel
          title="Healthy zones on the way"
          aside={
            forecast.services.length > rows.length && (
              <span class="faint">{`${rows.length} of ${forecast.services.length} services`}</span>
            )
          }
        >
          <Table label="Healthy zones" headings={["Service", "Now", "Lowest", "At the end"]} rows={rows} />
        </Panel>
      )}
      <Panel title="Net change">
        {forecast.changed && <Lines label="Diff" lines={netChangeText(forecast)} />}
        <p class="summary">
          {forecast.changed ? summaryText(forecast.diff.summary) : "Nothing would change."}
        </p>
      </Panel>
    </>
  );
}
