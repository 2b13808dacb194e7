import fc from "fast-check";

// The names include some that a careless lookup or sort would trip over.
export const SLEDS = ["a", "b", "constructor", "10", "e"];
export const SERVICES = ["db", "web", "toString", "7"];

const often = (value, otherwise) =>
  fc.oneof({ weight: 3, arbitrary: fc.constant(value) }, { weight: 1, arbitrary: otherwise });
const sometimes = (arbitrary) => often(undefined, arbitrary);
const one = fc.constantFrom;
export const index = fc.nat(11);

export const sled = fc.record({
  rack: one("r1", "r2", "r3"),
  edge: fc.boolean(),
  cpu: one(2, 4, 16, 16),
  disks: one(["d0"], ["d0", "d1"]),
  // Sleds that share an address also share its ports.
  sharesAddress: often(false, fc.constant(true)),
  hasOldAgent: often(false, fc.boolean()),
});

/** What the program does, by the word that stands for its version. The others are ready at once and never exit. */
export const PROGRAMS = {
  slow: { readyAfterMs: 8000 },
  picky: { needsFiles: true },
  broken: { exitsAfterMs: 0 },
  unready: { readyAfterMs: Number.POSITIVE_INFINITY },
  flaky: { exitsAfterMs: 5000 },
  wobbly: { exitsAfterMs: 15_000 },
  rare: { exitsAfterMs: 90_000 },
};

const list = fc.record({ service: index, reloads: fc.boolean(), hasElse: often(false, fc.boolean()) });

export const service = fc.record({
  kind: one("plain", "plain", "plain", "stored", "sled", "disk", "quorum"),
  replicas: one(0, 1, 2, 3, 3, 4, 5),
  version: one("v1", "v2", "slow", "picky"),
  check: one(undefined, "/ok", "/ok", "/fine"),
  minHealthy: often("2s", one("0s", "5s")),
  port: one("auto", "auto", "auto", "20001", "9000"),
  pooled: often(false, fc.constant(true)),
  cpu: one(0, 0, 1, 2),
  edgeOnly: often(false, fc.boolean()),
  spread: sometimes(fc.constant("rack")),
  maxPerSled: sometimes(one(1, 2)),
  surge: often("1", one("0", "2", "50%")),
  maxUnavailable: often("0", one("1", "2", "34%")),
  autoRevert: often(false, fc.constant(true)),
  replaceAfter: sometimes(fc.constant("30s")),
  after: sometimes(index),
  lists: fc.option(list, { nil: undefined, freq: 2 }),
  alsoLists: often(undefined, sometimes(list)),
  comment: one("", "v2 "),
  grace: one("10s", "5s"),
});

export const model = fc.record({
  sleds: fc.array(sled, { minLength: 1, maxLength: 4 }),
  services: fc.array(service, { minLength: 1, maxLength: 3 }),
  pool: one([1, 1], [1, 3], [1, 9], [1, 9]),
});

/** A fleet file from the small model that the properties edit. */
export function fleetFrom({ sleds, services, pool }, agentOf = (at) => `http://10.0.0.${at + 1}:7100`) {
  const present = (at) => (services[at % SERVICES.length] ? SERVICES[at % SERVICES.length] : undefined);
  const sledSpec = ({ rack, edge, cpu, disks, sharesAddress }, at) => ({
    agent: agentOf(at),
    address: sharesAddress ? "10.0.0.100" : undefined,
    labels: { rack, ...(edge && { tier: "edge" }) },
    resources: { cpu },
    disks,
  });
  const serviceSpec = (it, at) => {
    const per = it.kind === "sled" || it.kind === "disk" ? it.kind : undefined;
    const fileFor = (list) => {
      const listed = list && present(list.service);
      const item = `${it.comment ?? ""}{{address}}:{{ports.main}}${it.omitsIds ? "" : "/{{id}}"} `;
      const template = `{{#each ${listed}}}${item}${list?.hasElse ? "{{else}}none" : ""}{{/each}}`;
      return listed && { template, reload: list.reloads ? "SIGHUP" : undefined };
    };
    const files = Object.entries({ peers: fileFor(it.lists), others: fileFor(it.alsoLists) });
    const dependency = it.after !== undefined && at > 0 ? present(it.after % at) : undefined;
    return {
      ...(per
        ? { per }
        : { replicas: it.replicas, max_per_sled: it.maxPerSled, replace_after: it.replaceAfter }),
      command: ["run", it.version],
      ports: { main: it.port },
      pool: it.pooled ? "public" : undefined,
      storage: it.kind === "stored",
      quorum:
        it.kind === "quorum" ? { port: "main", list: ["list"], add: ["add"], remove: ["remove"] } : undefined,
      resources: { cpu: it.cpu },
      require_labels: it.edgeOnly ? { tier: "edge" } : {},
      spread: it.spread,
      after: dependency ? [dependency] : [],
      update: {
        surge: it.surge,
        max_unavailable: it.maxUnavailable,
        auto_revert: it.autoRevert,
        deadline: "1m",
        min_healthy: it.minHealthy,
      },
      health: it.check && { http: it.check, interval: "1s", timeout: "1s" },
      stop: { grace: it.grace },
      files: Object.fromEntries(files.filter(([, file]) => file)),
    };
  };
  const named = (names, items, spec) =>
    Object.fromEntries(items.flatMap((item, at) => (item ? [[names[at], spec(item, at)]] : [])));
  return {
    sleds: named(SLEDS, sleds, sledSpec),
    pools: { public: [`10.1.0.${pool[0]}-10.1.0.${pool[1]}`] },
    services: named(SERVICES, services, serviceSpec),
  };
}

const act = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), at: index, ...fields }),
});

const TWEAKS = [
  "replicas",
  "replicas",
  "port",
  "pooled",
  "cpu",
  "edgeOnly",
  "maxPerSled",
  "grace",
  "version",
  "check",
  "check",
  "comment",
  "lists",
  "surge",
  "after",
];

const EDITS = [
  act("set_service", 2, { service }),
  act("remove_service", 1),
  act("tweak_service", 5, {
    service,
    fields: fc.array(one(...TWEAKS), { minLength: 1, maxLength: 3 }),
  }),
  act("release_version", 4, { version: one("v2", "v3", "v4") }),
  act("set_sled", 2, { sled }),
  act("set_pool", 1, { pool: one([1, 2], [2, 9], [1, 9], [5, 20]) }),
  act("sled_policy", 4, { policy: one("cordoned", "draining", "draining", "active") }),
  act("expunge_sled", 2),
  act("expunge_disk", 1),
  act("expunge_zone", 2),
  act("restart", 1),
];

const BAD_EDITS = [
  act("release_version", 4, { version: one("broken", "broken", "unready", "flaky", "wobbly") }),
  act("mistype_check", 1),
  act("readmit", 1),
];

const FAULTS = [
  act("blip", 3, { seconds: one(2, 12, 30), hitsAll: fc.boolean() }),
  act("hang", 1),
  act("reboot", 2),
  act("hold", 2),
  act("release", 1),
  act("fault", 6, { fault: one("silence", "silence", "kill", "freeze", "linger") }),
  act("restore", 3),
  act("restart_agent", 2),
  act("crash", 2),
  act("stale_inventory", 2),
  act("wait", 2, { seconds: one(5, 40, 90) }),
  act("send", 3, { age: one(0, 0, 1, 3) }),
  act("deliver", 3, { again: fc.boolean() }),
  act("executor_step", 5, {
    age: one(0, 1, 2, 3, 5),
    step: one("record", "record", "push", "release", "decommission"),
  }),
];

const PROGRESS = [
  // Without a step, time leaps past `min_healthy`.
  act("round", 14, { stepMs: one(undefined, 500) }),
  act("rounds", 4, { stepMs: one(undefined, 500) }),
  act("collect", 3),
  act("plan", 6),
  act("tick", 2),
];

const RESHAPING = [
  act("rebalance", 2),
  // Sequences that chance alone would too seldom put together.
  act("grow_and_rebalance", 1, { sled }),
  act("lose_member_while_growing", 1, { service }),
];

export const edit = fc.oneof(...EDITS);

/** What can happen while the fleet file stays as it is. */
export const mishaps = fc.array(
  fc.oneof(
    ...FAULTS,
    ...PROGRESS,
    ...PROGRESS,
    act("expunge_sled", 2),
    act("expunge_zone", 2),
    act("sled_policy", 2, { policy: one("draining") }),
  ),
  { minLength: 5, maxLength: 40, size: "max" },
);

export const history = fc.record({
  model,
  startsSettled: often(true, fc.constant(false)),
  steps: fc.array(fc.oneof(...EDITS, ...BAD_EDITS, ...FAULTS, ...PROGRESS, ...RESHAPING), {
    minLength: 1,
    maxLength: 40,
    size: "max",
  }),
});

/** The model after an edit of the fleet file, or undefined if the step is something else. */
export function editedModel(current, step) {
  const next = { ...current, sleds: [...current.sleds], services: [...current.services] };
  const at = step.at % current.services.length;
  const existing = current.services[at];
  if (step.kind === "set_service")
    next.services[step.at % Math.min(SERVICES.length, current.services.length + 1)] = step.service;
  else if (step.kind === "remove_service") next.services[at] = undefined;
  else if (step.kind === "tweak_service")
    next.services[at] = existing && {
      ...existing,
      ...Object.fromEntries(step.fields.map((field) => [field, step.service[field]])),
    };
  else if (step.kind === "release_version")
    next.services[at] = existing && { ...existing, version: step.version };
  else if (step.kind === "mistype_check") next.services[at] = existing && { ...existing, check: "/wrong" };
  else if (step.kind === "set_sled")
    next.sleds[step.at % Math.min(SLEDS.length, current.sleds.length + 1)] = step.sled;
  else if (step.kind === "set_pool") next.pool = step.pool;
  else return undefined;
  return next;
}
