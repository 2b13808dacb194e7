import type { ComponentChildren, VNode } from "preact";
import { plural, printableLines, timeText } from "../../base/text.ts";
import type { DiffSummary } from "../../schema/diff.ts";
import type { Outlook, Report } from "../../schema/report.ts";
import type { Line } from "../../text/layout.ts";
import { describeWait, describeWarning, subjectOf } from "../../text/words.ts";
import type { Visit } from "./visit.ts";

const MAX_LINES = 1200;
const MAX_WAITS = 20;

export type Mood = "good" | "busy" | "bad" | "neutral";

/** Each mood has a mark of its own, so that none is told by colour alone. */
export const MARKS: Readonly<Record<Mood, string>> = { good: "✓", busy: "…", bad: "✕", neutral: "–" };

export function hrefOf(
  path: string,
  query: Readonly<Record<string, string | number | undefined>> = {},
): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value ? [[name, String(value)] as [string, string]] : [],
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export function Badge({ mood, children }: { mood: Mood; children: ComponentChildren }): VNode {
  return <span class={`badge ${mood}`}>{children}</span>;
}

export function Banner({
  mood,
  title,
  detail,
  children,
}: {
  mood: Mood;
  title: string;
  detail?: ComponentChildren;
  children?: ComponentChildren;
}): VNode {
  return (
    <section class={`banner ${mood}`}>
      <span class="mark" aria-hidden="true">
        {MARKS[mood]}
      </span>
      <div>
        <h1>{title}</h1>
        {detail && <p>{detail}</p>}
      </div>
      <div class="actions">{children}</div>
    </section>
  );
}

export function Panel({
  title,
  aside,
  children,
}: {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="panel">
      <div class="panel-head">
        <h2>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

interface ActionProps {
  readonly visit: Visit;
  readonly to: string;
  readonly fields?: Readonly<Record<string, string | number>>;
  readonly label: string;
  readonly quiet?: boolean;
  readonly children?: ComponentChildren;
}

/** A button that changes something. A viewer does not get one. */
export function Action({ visit, to, fields = {}, label, quiet, children }: ActionProps): VNode | null {
  if (!visit.mayChange) return null;
  return (
    <form method="post" action={to}>
      {Object.entries({ form_key: visit.formKey, ...fields }).map(([name, value]) => (
        <input key={name} type="hidden" name={name} value={value} />
      ))}
      {children}
      <button type="submit" class={quiet ? "quiet" : undefined}>
        {label}
      </button>
    </form>
  );
}

export function PauseButton({ visit, paused }: { visit: Visit; paused: boolean }): VNode {
  return (
    <Action
      visit={visit}
      to={paused ? "/resume" : "/pause"}
      label={paused ? "Resume" : "Pause"}
      quiet={!paused}
    />
  );
}

/** A box that may scroll has to be reachable by keyboard. */
function Scroller({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: that is how it is reached
    <section class="scroller" aria-label={label} tabIndex={0}>
      {children}
    </section>
  );
}

export function Table({
  label,
  headings,
  rows,
}: {
  label: string;
  headings: readonly string[];
  rows: readonly (readonly ComponentChildren[])[];
}): VNode {
  if (rows.length === 0) return <p class="empty">None.</p>;
  return (
    <Scroller label={label}>
      <table>
        <thead>
          <tr>
            {headings.map((heading) => (
              <th key={heading} scope="col">
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells, row) => (
            <tr key={row}>
              {cells.map((cell, column) => (
                <td key={column}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

export function Facts({ facts }: { facts: Readonly<Record<string, ComponentChildren>> }): VNode {
  const known = Object.entries(facts).filter(([, value]) => value || value === 0);
  return (
    <dl>
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A diff or a forecast, in the very words that the command line uses. */
export function Lines({ label, lines }: { label: string; lines: readonly Line[] }): VNode {
  return (
    <Scroller label={label}>
      <pre class="lines">
        {lines.slice(0, MAX_LINES).map(({ text, tone }, index) => (
          <span key={index} class={tone}>{`${text.slice(0, 160)}\n`}</span>
        ))}
        {lines.length > MAX_LINES && (
          <span class="faint">{`and ${plural(lines.length - MAX_LINES, "more line")}; the command line shows them all`}</span>
        )}
      </pre>
    </Scroller>
  );
}

export function Output({ label, text }: { label: string; text: string }): VNode {
  return (
    <Scroller label={label}>
      <pre class="output">{printableLines(text.slice(-8000).replaceAll("\r\n", "\n")) || "No output."}</pre>
    </Scroller>
  );
}

const OUTLOOKS: Readonly<Record<Outlook, readonly [Mood, string]>> = {
  operator: ["bad", "needs you"],
  soon: ["busy", "under way"],
  blocked: ["neutral", "queued"],
  harmless: ["neutral", "noted"],
};

/** Our own words put commands between backticks. */
export function Prose({ text }: { text: string }): VNode {
  return <>{text.split("`").map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</>;
}

export function Waiting({
  waiting,
  warnings = [],
  title = "Waiting for",
}: Pick<Report, "waiting"> & Partial<Pick<Report, "warnings">> & { title?: string }): VNode | null {
  const order = Object.keys(OUTLOOKS);
  const rows = [
    ...waiting
      .toSorted((a, b) => order.indexOf(a.outlook) - order.indexOf(b.outlook))
      .map((wait) => [...OUTLOOKS[wait.outlook], subjectOf(wait), describeWait(wait)] as const),
    ...warnings.map((warning) => ["busy", "warning", "", describeWarning(warning)] as const),
  ];
  if (rows.length === 0) return null;
  return (
    <Panel title={title}>
      <ul class="waits">
        {rows.slice(0, MAX_WAITS).map(([mood, label, subject, text], index) => (
          <li key={index}>
            <Badge mood={mood}>{label}</Badge>
            <span>
              <b>{subject && `${subject}:`}</b> <Prose text={text} />
            </span>
          </li>
        ))}
      </ul>
      {rows.length > MAX_WAITS && <p class="faint">{`and ${rows.length - MAX_WAITS} more`}</p>}
    </Panel>
  );
}

export function Time({ at }: { at: string }): VNode {
  return <time dateTime={at}>{timeText(at)}</time>;
}

export function sizeText({ add, change, expunge }: Pick<DiffSummary, "add" | "change" | "expunge">): string {
  const parts = Object.entries({ added: add, changed: change, expunged: expunge }).filter(
    ([, count]) => count > 0,
  );
  return (
    parts.map(([what, count]) => `${count.toLocaleString("en-US")} ${what}`).join(", ") || "no zone changes"
  );
}

export function Pager({
  previous,
  next,
  position,
}: {
  previous?: string | false;
  next?: string | false;
  position?: string;
}): VNode | null {
  if (!previous && !next) return null;
  return (
    <p class="pager">
      {previous && <a href={previous}>← Previous</a>}
      <span class="faint">{position}</span>
      {next && <a href={next}>Next →</a>}
    </p>
  );
}
