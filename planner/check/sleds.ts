import { same } from "../../base/records.ts";
import { bytesOf } from "../../base/units.ts";
import type { Blueprint, Sled } from "../../schema/blueprint.ts";
import { configOf } from "../../schema/sled-config.ts";
import type { SledPair, Violation } from "./violation.ts";

export function* checkSledLeft(name: string, before: Sled): Generator<Violation> {
  if (before.state !== "decommissioned")
    yield { rule: "lifecycle", message: `sled ${name} left before it was decommissioned` };
}

export function* checkSled(pair: SledPair): Generator<Violation> {
  yield* checkGeneration(pair);
  if (pair.before === pair.after) return;
  for (const problem of lifecycleProblems(pair))
    yield { rule: "lifecycle", message: `sled ${pair.name} ${problem}` };
  if (!pair.adoption) yield* checkCapacity(pair);
}

function* checkGeneration({
  parent,
  blueprint,
  name,
  before,
  after,
  adoption,
}: SledPair): Generator<Violation> {
  let expected = 1;
  if (adoption) {
    expected = Math.max(adoption.generation, before?.generation ?? 0) + 1;
  } else if (before) {
    const isShared = before === after && parent.services === blueprint.services;
    const isSame =
      isShared ||
      same(
        configOf(parent, name, before),
        configOf(blueprint, name, { ...after, generation: before.generation }),
      );
    expected = before.generation + (isSame ? 0 : 1);
  }
  if (after.generation !== expected) {
    yield {
      rule: "sled_generation",
      message: `sled ${name} is at generation ${after.generation}, and should be at ${expected}`,
    };
  }
}

function* lifecycleProblems({ before, after, adoption }: SledPair): Generator<string> {
  const isExpunged = after.policy === "expunged";
  if (before?.policy === "expunged" && !isExpunged) yield "came back after it was expunged";
  if (before?.state === "decommissioned" && after.state !== "decommissioned")
    yield "is no longer decommissioned";
  if (after.state === "decommissioned" && (!isExpunged || after.zones.length > 0))
    yield "is decommissioned too early";
  if (isExpunged && after.zones.some(({ disposition }) => disposition === "in_service"))
    yield "is expunged but has a zone in service";
  for (const disk of after.disks) {
    const stored = after.zones.filter(({ disk_id }) => disk_id === disk.id);
    const was = before?.disks.find(({ id }) => id === disk.id)?.state ?? "active";
    if (disk.state === "active" && (isExpunged || was !== "active"))
      yield `has disk ${disk.name} in use after it was expunged`;
    if (disk.state === "decommissioned" && stored.length > 0)
      yield `has zones on decommissioned disk ${disk.name}`;
    if (disk.state !== "active" && stored.some(({ disposition }) => disposition === "in_service")) {
      yield `has a zone in service on expunged disk ${disk.name}`;
    }
  }
  for (const disk of adoption ? [] : (before?.disks ?? [])) {
    if (disk.state === "expunged" && !after.disks.some(({ id }) => id === disk.id))
      yield `lost disk ${disk.name} before it was decommissioned`;
  }
}

/** A sled may be over its capacity only if that shrank under it. */
function* checkCapacity({ parent, blueprint, name, before, after }: SledPair): Generator<Violation> {
  const capacity = { cpu: Math.round(after.resources.cpu * 1000), memory: bytesOf(after.resources.memory) };
  const now = usage(blueprint, after);
  for (const kind of ["cpu", "memory"] as const) {
    if (now[kind] > capacity[kind] && now[kind] > (before ? usage(parent, before)[kind] : 0)) {
      yield { rule: "capacity", message: `sled ${name} is given more ${kind} than it has` };
    }
  }
}

function usage({ revisions }: Blueprint, sled: Sled): { cpu: number; memory: number } {
  const total = { cpu: 0, memory: 0 };
  for (const zone of sled.zones) {
    const needs = zone.ready_for_cleanup ? undefined : revisions[zone.revision]?.resources;
    if (!needs) continue;
    total.cpu += Math.round(needs.cpu * 1000);
    total.memory += bytesOf(needs.memory);
  }
  return total;
}
