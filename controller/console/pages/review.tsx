import type { VNode } from "preact";
import { shortId } from "../../../base/text.ts";
import type { BlueprintView } from "../../../schema/api/views.ts";
import type { Diff } from "../../../schema/diff.ts";
import { diffBody, summaryText } from "../../../text/diff-text.ts";
import type { Page } from "../frame.tsx";
import {
  Action,
  Banner,
  hrefOf,
  Lines,
  type Mood,
  Panel,
  PauseButton,
  sizeText,
  Time,
  Waiting,
} from "../parts.tsx";
import type { Visit } from "../visit.ts";

/** Past this many changes a page could show only a sliver of the details, and the summary says more. */
const MAX_UNFOLDED = 1000;

const STANDINGS: Readonly<Record<BlueprintView["standing"], readonly [Mood, string]>> = {
  candidate: ["busy", "awaits review"],
  stale: ["bad", "is stale"],
  target: ["good", "is the target"],
  past_target: ["neutral", "was a target"],
};

/** The newest blueprint if it has not been the target, else the offer to plan one. */
export async function reviewPage(visit: Visit): Promise<Page> {
  const latest = await visit.call("GET /v1/blueprints/{ref}/summary", { params: { ref: "latest" } });
  const status = await visit.call("GET /v1/status");
  const { next_step, target } = status;
  if (latest.standing === "candidate" || (latest.standing === "stale" && next_step))
    return blueprintPage(visit, latest.id);
  const detail = next_step
    ? `The planner has a step to propose: ${sizeText(next_step)}.`
    : `Planning now would change nothing in generation ${target.generation}.`;
  const body = (
    <>
      <Banner
        mood={next_step ? "busy" : "neutral"}
        title={next_step ? "There is a step to plan" : "Nothing to review"}
        detail={detail}
      >
        {next_step && <PlanButton visit={visit} label="Plan it" />}
        <PauseButton visit={visit} paused={target.paused} />
      </Banner>
      <Waiting {...status} />
    </>
  );
  return { title: "Review", section: "Review", isLive: true, body };
}

function PlanButton({ visit, label }: { visit: Visit; label: string }): VNode {
  return (
    <Action visit={visit} to="/blueprints" label={label}>
      <input name="comment" aria-label="Comment" placeholder="Why, for the history" maxLength={2000} />
    </Action>
  );
}

export async function blueprintPage(visit: Visit, ref = visit.fields.ref ?? ""): Promise<Page> {
  const { id, generation, standing, creator, time, comment, policy_version } = await visit.call(
    "GET /v1/blueprints/{ref}/summary",
    { params: { ref } },
  );
  const diff = await visit.call("GET /v1/diff", { query: { to: id } });
  const target = await visit.call("GET /v1/target");
  const [mood, words] = STANDINGS[standing];
  const title = `Generation ${generation} ${words}`;
  const detail = (
    <>
      <code>{shortId(id)}</code>
      {` · planned by ${creator} at `}
      <Time at={time} />
      {` for policy version ${policy_version}`}
      {comment && <q>{comment}</q>}
    </>
  );
  const body = (
    <>
      <Banner mood={mood} title={title} detail={detail}>
        {standing === "candidate" && (
          <Action visit={visit} to="/target" fields={{ ref: id }} label="Set as target" />
        )}
        {standing === "stale" && <PlanButton visit={visit} label="Plan again" />}
        {standing === "past_target" ? (
          <a class="button quiet" href={`/revert/${generation}`}>
            Revert to this…
          </a>
        ) : (
          <PauseButton visit={visit} paused={target.paused} />
        )}
      </Banner>
      {standing === "stale" && (
        <p class="alert">{`The target or the policy has moved since this was planned, so it cannot be set. The target is generation ${target.generation}.`}</p>
      )}
      <DiffPanel visit={visit} diff={diff} path={`/blueprints/${id}`} />
      <Waiting {...diff} title="What it was left waiting for" />
    </>
  );
  return { title, section: standing === "candidate" || standing === "stale" ? "Review" : "History", body };
}

export function DiffPanel({ visit, diff, path }: { visit: Visit; diff: Diff; path: string }): VNode {
  const { from, to } = visit.fields;
  const canUnfold =
    diff.sleds.reduce((sum, { zones }) => sum + 1 + zones.length, diff.services.length) <= MAX_UNFOLDED;
  const verbose = canUnfold && Boolean(visit.fields.verbose);
  const toggle = (
    <a href={hrefOf(path, { from, to, verbose: verbose ? undefined : 1 })}>
      {verbose ? "Fold details" : "Show every detail"}
    </a>
  );
  return (
    <Panel
      title={`Generation ${diff.from.generation} → ${diff.to.generation}`}
      aside={diff.changed && canUnfold && toggle}
    >
      {diff.changed && <Lines label="Diff" lines={diffBody(diff, verbose)} />}
      <p class="summary">{diff.changed ? summaryText(diff.summary) : "No differences."}</p>
    </Panel>
  );
}
