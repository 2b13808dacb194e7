import type { VNode } from "preact";
import { shortId } from "../../base/text.ts";
import { bytesOf, describeSize } from "../../base/units.ts";
import type { SledView } from "../../schema/api/views.ts";
import { isServingView, type ZoneView } from "../../schema/zone-view.ts";
import { placeOf } from "../../text/diff-text.ts";
import { describeZoneState } from "../../text/words.ts";
import { useHue } from "./hues.ts";
import { Badge, MARKS, type Mood, Table } from "./parts.tsx";

export function moodOf(zone: ZoneView): Mood {
  if (zone.disposition === "expunged" || zone.leaving || zone.state === "unknown") return "neutral";
  if (isServingView(zone)) return "good";
  return zone.state === "backing_off" || zone.state === "failed" || zone.health === "failing"
    ? "bad"
    : "busy";
}

export function ServiceLink({ name }: { name: string }): VNode {
  return (
    <a href={`/services/${name}`} class={`service ${useHue(name)}`}>
      {name}
    </a>
  );
}

export function ZoneChip({ zone }: { zone: ZoneView }): VNode {
  const mood = moodOf(zone);
  const name = zone.service.length > 20 ? `${zone.service.slice(0, 19)}…` : zone.service;
  const isGoing = zone.disposition === "expunged" || zone.leaving;
  return (
    <a
      href={`/zones/${zone.id}`}
      class={`chip ${useHue(zone.service)} ${mood}${isGoing ? " going" : ""}`}
      title={describeZoneState(zone).slice(0, 60)}
    >
      {`${name} ${zone.state === "unknown" ? "?" : MARKS[mood]}`}
    </a>
  );
}

export function ZoneTable({ zones }: { zones: readonly ZoneView[] }): VNode {
  const rows = zones.map((zone) => [
    <a key="id" href={`/zones/${zone.id}`}>
      <code>{shortId(zone.id)}</code>
    </a>,
    <ServiceLink key="service" name={zone.service} />,
    <a key="sled" href={`/sleds/${zone.sled}`}>
      {zone.sled}
    </a>,
    <code key="place">{placeOf(zone)}</code>,
    <Badge key="state" mood={moodOf(zone)}>
      {describeZoneState(zone)}
    </Badge>,
  ]);
  return <Table label="Zones" headings={["Zone", "Service", "Sled", "At", "State"]} rows={rows} />;
}

/** What makes a sled stand out, most pressing first. */
export function troublesOf({ policy, state, contact }: SledView): [Mood, string][] {
  if (policy === "expunged") return [["neutral", state === "decommissioned" ? state : policy]];
  const troubles: [Mood, string][] = [];
  if (contact !== "answering")
    troubles.push([
      contact === "unasked" ? "busy" : "bad",
      { silent: "silent", foreign: "awaits adoption", unasked: "not asked yet" }[contact],
    ]);
  if (policy !== "active") troubles.push(["busy", policy]);
  return troubles;
}

export function configText({ generation, reconciled_generation }: SledView): string {
  if (generation === 0) return "not in the blueprint";
  if (reconciled_generation === generation) return `config ${generation}`;
  return reconciled_generation === null
    ? `config ${generation} wanted`
    : `config ${reconciled_generation} → ${generation}`;
}

export function Capacity({ sled: { resources, used } }: { sled: SledView }): VNode | null {
  if (!resources) return null;
  const [memory, inUse] = [bytesOf(resources.memory), bytesOf(used.memory)];
  return (
    <div class="capacity">
      <label>
        {`CPU ${used.cpu} of ${resources.cpu}`}
        <meter value={used.cpu} max={resources.cpu || 1} />
      </label>
      <label>
        {`${describeSize(inUse)} of ${describeSize(memory)}`}
        <meter value={inUse} max={memory || 1} />
      </label>
    </div>
  );
}
