import { groupBy, lookup } from "../base/records.ts";
import { endpointOf, listSome, plural, shortId } from "../base/text.ts";
import type {
  Diff,
  DiffSummary,
  FieldChange,
  NamedChange,
  SledChange,
  ZoneAction,
  ZoneChange,
} from "../schema/diff.ts";
import type { Report } from "../schema/report.ts";
import { fieldText } from "./field-text.ts";
import { columns, type Line, line, sections, type Tone, wrap } from "./layout.ts";
import { reportText } from "./report-text.ts";
import { describeReason } from "./words.ts";

/** Past this many, like changes fold into a count. */
const MAX_ALIKE = 3;
const MAX_SLEDS = 20;
const MAX_SERVICES = 40;

const SIGNS: Readonly<Record<ZoneAction | NamedChange["action"], readonly [string, Tone]>> = {
  add: ["+", "add"],
  change: ["~", "change"],
  restart: ["~", "change"],
  update: ["~", "change"],
  expunge: ["-", "remove"],
  remove: ["-", "remove"],
  clean_up: ["x", "faint"],
  prune: ["x", "faint"],
};

/** What a new service shows only with --verbose: the defaults, and the planner's own notes. */
const UNREMARKABLE = new Set([
  "after=[]",
  "storage=false",
  "restarts=0",
  "resources.cpu=0",
  'resources.memory="0B"',
  'stop.signal="SIGTERM"',
  'stop.grace="10s"',
  'update.surge="1"',
  'update.max_unavailable="0"',
  'update.min_healthy="2s"',
  'update.deadline="5m"',
  "update.auto_revert=false",
  'health.interval="2s"',
  'health.timeout="2s"',
  "health.failures=3",
]);

export interface DiffTextOptions {
  readonly verbose?: boolean;
  readonly report?: Pick<Report, "waiting" | "warnings">;
}

export function diffText(diff: Diff, options: DiffTextOptions = {}): Line[] {
  const title = line(`generation ${diff.from.generation} → ${diff.to.generation}`, "heading");
  return sections(
    [title],
    diffBody(diff, options.verbose),
    options.report ? reportText(options.report, options.verbose) : [],
    [line(diff.changed ? summaryText(diff.summary) : "No differences.")],
  );
}

export function diffBody(diff: Diff, verbose = false): Line[] {
  const services = verbose ? diff.services : diff.services.slice(0, MAX_SERVICES);
  const more = diff.services.length - services.length;
  return sections(
    [
      ...diff.pools.flatMap((change) => namedText("pool", change, verbose)),
      ...services.flatMap((change) => namedText("service", change, verbose)),
      ...(more > 0 ? [line(`and ${plural(more, "more service")}`, "faint")] : []),
      ...diff.files.flatMap((change) => namedText("file", change, verbose)),
    ],
    verbose || diff.sleds.length <= MAX_SLEDS
      ? diff.sleds.flatMap((sled) => sledText(sled, verbose))
      : byService(diff),
  );
}

export function summaryText({ add, change, expunge, clean_up, prune, unchanged_sleds }: DiffSummary): string {
  const cleanup = [
    clean_up > 0 ? `, ${clean_up} to clean up` : "",
    prune > 0 ? `, ${prune} to prune` : "",
  ].join("");
  return `${add} to add, ${change} to change, ${expunge} to expunge${cleanup}. ${plural(unchanged_sleds, "sled")} unchanged.`;
}

/** The planner's own notes, which only --verbose shows. */
const BOOKKEEPING = /^(state\.(revision|fallback|started|restart)|membership\.(next_|.*_id$))/;

/** What it means that one of the planner's notes on a service is set, and that it is cleared. */
const SERVICE_EVENTS: Readonly<Record<string, readonly [set: string, cleared: string]>> = {
  "state.fallback": ["its rollout is under way", "its rollout has finished"],
  "state.failing": ["its new revision is failing", "its revision is no longer failing"],
  "state.stalled": ["its rollout has passed its deadline", "its rollout is no longer stalled"],
  "state.rejected": ["auto_revert turns its rollout back", "it follows the policy again"],
};

function namedText(kind: string, change: NamedChange, verbose: boolean): Line[] {
  const [sign, tone] = SIGNS[change.action];
  const shown = verbose ? change.fields : notableFields(change);
  const eventOf = ({ path, after }: FieldChange): string | undefined =>
    verbose ? undefined : lookup(SERVICE_EVENTS, path)?.[after === undefined || after === "false" ? 1 : 0];
  const events = shown.flatMap((field) => eventOf(field) ?? []);
  return [
    ...wrap(`${sign} ${kind} `, `${change.name}  ${events.join(", ")}`.trimEnd(), tone),
    ...shown.filter((field) => !eventOf(field)).flatMap((field) => fieldText(field, "    ", verbose)),
  ];
}

function notableFields({ action, fields }: NamedChange): FieldChange[] {
  if (action === "remove") return [];
  const hasNewArtifact = fields.some(({ path }) => path === "artifact");
  const notable = fields.filter(
    ({ path }) => !BOOKKEEPING.test(path) && !(path === "artifact_integrity" && hasNewArtifact),
  );
  if (action === "add")
    return notable.filter(
      ({ path, after }) => !path.startsWith("state.") && !UNREMARKABLE.has(`${path}=${after}`),
    );
  // A change is never shown with nothing to say for it.
  return notable.length > 0 ? notable : fields;
}

const SLED_EVENTS: Readonly<Record<string, string>> = {
  'policy="active"': "open to new zones again",
  'policy="cordoned"': "cordoned",
  'policy="draining"': "draining",
  'policy="expunged"': "expunged by the operator",
  'state="decommissioned"': "decommissioned: no zone is left",
};

function sledText(sled: SledChange, verbose: boolean): Line[] {
  const { name, action, fields, from_generation: from, to_generation: to } = sled;
  const eventOf = ({ path, after }: FieldChange): string | undefined => SLED_EVENTS[`${path}=${after}`];
  const events =
    action === "change"
      ? fields.flatMap((field) => eventOf(field) ?? [])
      : [action === "add" ? "joins" : "leaves the blueprint"];
  const config = to === null || from === to ? "" : `config ${from === null ? "" : `${from} → `}${to}`;
  // A membership is the one part of a config that no sled or zone records.
  if (config && fields.length + sled.zones.length === 0) events.push("gets the new membership");
  const title = `${name}  ${events.join(", ")}`;
  const details = verbose ? fields : action === "change" ? fields.filter((field) => !eventOf(field)) : [];
  return [
    ...wrap("sled ", `${title.padEnd(59)}  ${config}`.trimEnd(), "heading"),
    ...details.flatMap((field) => fieldText(field, "    ", verbose)),
    ...zonesText(sled.zones, verbose),
  ];
}

function zonesText(zones: readonly ZoneChange[], verbose: boolean): Line[] {
  const rows = [...groupBy(zones, kindOf).values()].flatMap((alike) => {
    const [first] = alike as [ZoneChange];
    if (!verbose && alike.length > MAX_ALIKE)
      return [{ zone: first, cells: [plural(alike.length, "zone"), ""] }];
    return alike.map((zone) => ({ zone, cells: [shortId(zone.id), placeOf(zone)] }));
  });
  const leads = columns(
    rows.map(({ zone, cells }) => [`  ${SIGNS[zone.action][0]} ${zone.service}`, ...cells, "."]),
  );
  return rows.flatMap(({ zone }, index) => [
    ...wrap(leads[index]?.slice(0, -1) ?? "", whyOf(zone), SIGNS[zone.action][1]),
    ...zone.fields
      .filter(({ path }) => verbose || /^(address|ports\.)/.test(path))
      .flatMap((field) => fieldText(field, "      ", verbose)),
  ]);
}

/** A change to many sleds is told by service: what happens, to how many zones, and where. */
function byService({ sleds }: Diff): Line[] {
  const zones = sleds.flatMap((sled) => sled.zones.map((zone) => ({ zone, sled: sled.name })));
  const groups = [...groupBy(zones, ({ zone }) => kindOf(zone)).values()].sort((a, b) => b.length - a.length);
  const rows = groups.slice(0, MAX_SERVICES).map((alike) => {
    const { zone } = alike[0] as (typeof zones)[number];
    const where = plural(new Set(alike.map(({ sled }) => sled)).size, "sled");
    return {
      zone,
      cells: [`${SIGNS[zone.action][0]} ${zone.service}`, `${plural(alike.length, "zone")} on ${where}`, "."],
    };
  });
  const leads = columns(rows.map(({ cells }) => cells));
  const rest = groups.slice(MAX_SERVICES).reduce((sum, alike) => sum + alike.length, 0);
  const notable = sleds.filter(({ action, fields }) => action === "change" && fields.length > 0);
  const named = (action: "add" | "remove", verb: string): Line[] => {
    const names = sleds.filter((sled) => sled.action === action).map(({ name }) => name);
    return names.length > 0
      ? wrap(
          `${SIGNS[action][0]} `,
          `${plural(names.length, "sled")} ${verb}: ${listSome(names)}`,
          SIGNS[action][1],
        )
      : [];
  };
  return [
    ...named("add", "joining"),
    ...named("remove", "leaving"),
    ...notable.slice(0, MAX_SLEDS).flatMap((sled) => sledText({ ...sled, zones: [] }, false)),
    ...(notable.length > MAX_SLEDS
      ? [line(`and new settings on ${plural(notable.length - MAX_SLEDS, "more sled")}`, "faint")]
      : []),
    ...rows.flatMap(({ zone }, index) =>
      wrap(leads[index]?.slice(0, -1) ?? "", whyOf(zone), SIGNS[zone.action][1]),
    ),
    ...(rest > 0 ? [line(`and changes to ${plural(rest, "more zone")}`, "faint")] : []),
    line(`${plural(sleds.length, "sled")} change. --verbose lists each zone.`, "faint"),
  ];
}

function kindOf({ action, service, reason, discards_data }: ZoneChange): string {
  const cause = "cause" in reason ? reason.cause : "";
  const changed = "fields" in reason ? reason.fields : "files" in reason ? reason.files : undefined;
  return `${action} ${service} ${reason.code} ${cause} ${changed ?? ""} ${discards_data}`;
}

function whyOf({ reason, discards_data, action }: ZoneChange): string {
  const stopsLater =
    action === "update" &&
    (reason.code === "replaced" || reason.code === "scaled_down" || reason.code === "not_wanted_here");
  return `${stopsLater ? "is let go before it stops: " : ""}${describeReason(reason)}${discards_data ? " (discards its data)" : ""}`;
}

export function placeOf({ address, ports }: Pick<ZoneChange, "address" | "ports">): string {
  const [first, ...others] = Object.values(ports).sort((a, b) => a - b);
  return first === undefined ? address : [endpointOf(address, first), ...others].join(",");
}
