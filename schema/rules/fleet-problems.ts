import { type AddressRange, contains, parseRange } from "../../base/addresses.ts";
import { suggestion } from "../../base/text.ts";
import { addressOf, type Fleet } from "../fleet.ts";
import { LIMITS } from "../limits.ts";
import type { Path, Problem } from "../problem.ts";
import { orderServices } from "./service-order.ts";
import { serviceProblems } from "./service-problems.ts";

/** The mistakes that no single value shows. */
export function fleetProblems(fleet: Fleet): Problem[] {
  const tooLarge = [...sizeProblems(fleet)];
  if (tooLarge.length > 0) return tooLarge;
  const problems = [...sledProblems(fleet), ...poolProblems(fleet), ...spreadProblems(fleet)];
  for (const part of ["sleds", "pools", "services"] as const) {
    problems.push(...caseClashes([part], Object.keys(fleet[part])));
  }
  for (const [name, spec] of Object.entries(fleet.services)) {
    for (const { path, message } of serviceProblems(spec, fleet)) {
      problems.push({ path: ["services", name, ...path], message });
    }
    problems.push(...caseClashes(["services", name, "files"], Object.keys(spec.files)));
  }
  const { cycle } = orderServices(fleet.services);
  if (cycle) {
    problems.push({
      path: ["services", cycle[0] ?? "", "after"],
      message: `makes a cycle: ${cycle.join(" → ")}`,
    });
  }
  return problems;
}

function* sizeProblems({ sleds, services }: Fleet): Generator<Problem> {
  const sledCount = Object.keys(sleds).length;
  const specs = Object.values(services);
  const zones = specs.reduce((sum, spec) => sum + (spec.replicas ?? sledCount), 0);
  const sizes = [
    ["sleds", "sleds", sledCount],
    ["services", "services", specs.length],
    ["services", "zones", zones],
  ] as const;
  for (const [part, what, count] of sizes) {
    if (count > LIMITS[what])
      yield { path: [part], message: `come to ${count} ${what}; the limit is ${LIMITS[what]}` };
  }
}

function* caseClashes(path: Path, names: readonly string[]): Generator<Problem> {
  const seen = new Map<string, string>();
  for (const name of names) {
    const twin = seen.get(name.toLowerCase());
    if (twin === name) yield { path, message: `lists "${name}" twice` };
    else if (twin)
      yield { path: [...path, name], message: `differs from "${twin}" only by case. Rename one` };
    seen.set(name.toLowerCase(), name);
  }
}

function* sledProblems({ sleds }: Fleet): Generator<Problem> {
  for (const [name, sled] of Object.entries(sleds)) {
    yield* caseClashes(["sleds", name, "disks"], sled.disks ?? []);
  }
}

/** A mistyped `spread` would otherwise pass in silence, and put every sled in one domain. */
function* spreadProblems({ sleds, services }: Fleet): Generator<Problem> {
  const labels = new Set(Object.values(sleds).flatMap((sled) => Object.keys(sled.labels)));
  for (const [name, { spread }] of Object.entries(services)) {
    const hint =
      spread === undefined || labels.has(spread) ? "" : suggestion(spread.normalize("NFKC"), labels);
    if (hint)
      yield {
        path: ["services", name, "spread"],
        message: `names a label "${spread}" that no sled has.${hint}`,
      };
  }
}

function* poolProblems({ pools, sleds }: Fleet): Generator<Problem> {
  const entries: (AddressRange & { path: Path; label: string })[] = [];
  for (const [name, pool] of Object.entries(pools)) {
    for (const [index, text] of pool.entries()) {
      const range = parseRange(text);
      if (range) entries.push({ ...range, path: ["pools", name, index], label: `${text} in pool "${name}"` });
    }
  }
  entries.sort((a, b) => (a.first < b.first ? -1 : a.first > b.first ? 1 : 0));
  let furthest: (typeof entries)[number] | undefined;
  for (const entry of entries) {
    if (furthest && entry.first <= furthest.last)
      yield { path: entry.path, message: `overlaps ${furthest.label}` };
    if (!furthest || entry.last > furthest.last) furthest = entry;
  }
  for (const [name, sled] of Object.entries(sleds)) {
    const address = addressOf(sled);
    if (!contains(entries, address)) continue;
    const path = entries.find((entry) => contains([entry], address))?.path ?? [];
    yield { path, message: `includes ${address}, which is the address of sled "${name}"` };
  }
}
