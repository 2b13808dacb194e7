import { readdirSync, readFileSync } from "node:fs";
import { parseAst } from "rolldown/parseAst";
import { describe, expect, test } from "vitest";
import { check } from "../../planner/check/check.ts";
import { childrenOf } from "../mutation/instrument.mjs";
import { Forgery } from "./forgery.ts";
import { QUORUM, sleds } from "./simulation.ts";

/** Every violation that some case expects. */
const provoked = [];

/** Each case is a name, what is done to the blueprint, and all the violations that follow: none, if it is allowed. */
function cases(title, fleet, rows, { withInput = false } = {}) {
  provoked.push(...rows.flatMap((row) => row.slice(2)));
  describe(title, () => {
    for (const [name, forge, ...expected] of rows) {
      test(`${expected.length > 0 ? "refuses" : "allows"} ${name}`, () => {
        const forgery = new Forgery(fleet);
        forge(forgery);
        expect(forgery.violations(withInput ? forgery.input : undefined)).toEqual(expected);
      });
    }
  });
}

const budgetCases = (title, fleet, rows) => cases(title, fleet, rows, { withInput: true });

/** Runs the steps in turn. */
const steps =
  (...all) =>
  (it) => {
    for (const step of all) step(it);
  };
const commit = (it) => it.commit();
const keepGenerations = (it) => Object.assign(it, { keepsGenerations: true });
const sled = (name, fields) => (it) => it.sled(name, fields);
const zone = (name, fields) => (it) => it.zone(name, fields);
const rules = (service, fields) => (it) => it.rules(service, fields);
const add = (service, name, fields) => (it) => it.add(service, name, fields);
const release = (service, fields) => (it) => it.release(service, fields);
const expunge =
  (...names) =>
  (it) =>
    it.expunge(...names);
const restart = (name, fields) => (it) => it.restart(name, fields);
const adopt = (name, generation) => (it) => it.adopt(name, generation);
const disk = (name, state) => (it) => Object.assign(it.sled(name).disks[0], { state });
const cleanUp = (name) => steps(expunge(name), commit, zone(name, { ready_for_cleanup: true }));
const expungeSled = (name) => steps(sled(name, { policy: "expunged" }), disk(name, "expunged"));

/** Sled a has the zone, and sled b has none. */
const DB = {
  sleds: sleds("ab"),
  services: {
    db: { replicas: 1, storage: true, ports: { sql: "auto" }, files: { conf: { template: "x" } } },
  },
};

cases("a blueprint's lineage and references", DB, [
  ["a child that changes nothing", () => {}],
  [
    "a skipped generation",
    (it) => it.next.generation++,
    "lineage: generation 4 is not a child of generation 2",
  ],
  [
    "another's child",
    (it) => Object.assign(it.next, { parent_id: it.next.id }),
    "lineage: generation 3 is not a child of generation 2",
  ],
  [
    "an older policy",
    (it) => it.next.policy_version--,
    "lineage: it follows an older policy than its parent",
  ],
  [
    "a service without its revision",
    (it) => Object.assign(it.next.services.db, { revision: "0" }),
    "reference: service db has no revision",
  ],
  ...[{ revision: "0" }, { disk_id: "0" }, { files: { conf: "0" } }].map((fields) => [
    `a zone with a dangling ${Object.keys(fields)}`,
    steps(keepGenerations, (it) =>
      it.zone("db", { ...fields, files: { kept: it.zone("db").files.conf, ...fields.files } }),
    ),
    "reference: zone db@a names a revision, disk or file that is not there",
  ]),
  [
    "an id used twice",
    (it) => it.add("db", "b", { id: it.zone("db").id }),
    "identity: zone db@b is there twice",
  ],
]);

cases("a sled's generation", DB, [
  [
    "a changed config under the old one",
    steps(keepGenerations, add("db", "b")),
    "sled_generation: sled b is at generation 1, and should be at 2",
  ],
  [
    "one raised for nothing",
    sled("b", { generation: 2 }),
    "sled_generation: sled b is at generation 2, and should be at 1",
  ],
  [
    "a new sled that starts past 1",
    (it) => Object.assign(it.next.sleds, { c: { ...it.sled("b"), id: "c", generation: 2 } }),
    "sled_generation: sled c is at generation 2, and should be at 1",
  ],
  ["a jump past an adopted config", adopt("a", 40)],
  ["a rise by one when the adopted config is older", adopt("a", 1)],
  [
    "an adoption under the adopted generation",
    steps(adopt("b", 40), sled("b", { generation: 40 })),
    "sled_generation: sled b is at generation 40, and should be at 41",
  ],
]);

const decommission = (name) =>
  steps(expungeSled(name), disk(name, "decommissioned"), sled(name, { state: "decommissioned" }));

cases("the life of a sled and its disks", DB, [
  [
    "a sled that just goes",
    (it) => delete it.next.sleds.b,
    "lifecycle: sled b left before it was decommissioned",
  ],
  [
    "another sled under its name",
    sled("b", { id: "other" }),
    "lifecycle: sled b left before it was decommissioned",
  ],
  ["another id that is adopted", steps(sled("b", { id: "other" }), adopt("b"))],
  [
    "an adopted id that drops a zone",
    steps(sled("a", { id: "other", zones: [] }), adopt("a")),
    "lifecycle: zone db@a was pruned before it was ready for cleanup",
  ],
  ["a decommissioned sled that goes", steps(decommission("b"), commit, (it) => delete it.next.sleds.b)],
  [
    "a new sled under a decommissioned name",
    steps(
      decommission("b"),
      commit,
      sled("b", { id: "other", generation: 1, policy: "active", state: "active", disks: [] }),
    ),
  ],
  [
    "an expunged sled that returns",
    steps(expungeSled("b"), commit, sled("b", { policy: "active" })),
    "lifecycle: sled b came back after it was expunged",
  ],
  ["a decommissioned sled that stays so", steps(decommission("b"), commit)],
  [
    "a decommissioned sled that returns",
    steps(decommission("b"), commit, sled("b", { state: "active" })),
    "lifecycle: sled b is no longer decommissioned",
  ],
  [
    "decommissioning without an expunge",
    sled("b", { state: "decommissioned" }),
    "lifecycle: sled b is decommissioned too early",
  ],
  [
    "decommissioning with a zone left",
    steps(expunge("db"), expungeSled("a"), sled("a", { state: "decommissioned" })),
    "lifecycle: sled a is decommissioned too early",
  ],
  [
    "an expunged sled with one zone in service",
    steps(add("db", "a"), commit, expunge("db"), expungeSled("a")),
    "lifecycle: sled a is expunged but has a zone in service",
    "lifecycle: sled a has a zone in service on expunged disk d0",
  ],
  [
    "an expunged sled with an active disk",
    sled("b", { policy: "expunged" }),
    "lifecycle: sled b has disk d0 in use after it was expunged",
  ],
  [
    "an expunged disk that returns",
    steps(disk("b", "expunged"), commit, disk("b", "active")),
    "lifecycle: sled b has disk d0 in use after it was expunged",
  ],
  [
    "a decommissioned disk with a zone",
    steps(expunge("db"), disk("a", "decommissioned")),
    "lifecycle: sled a has zones on decommissioned disk d0",
  ],
  [
    "a decommissioned disk beside one with a zone",
    (it) => it.sled("a").disks.unshift({ id: "d1", name: "d1", state: "decommissioned" }),
  ],
  [
    "a new disk beside an expunged one",
    steps(disk("b", "expunged"), commit, (it) =>
      it.sled("b").disks.push({ id: "d1", name: "d1", state: "active" }),
    ),
  ],
  [
    "an expunged disk that just goes",
    steps(disk("b", "expunged"), commit, sled("b", { disks: [{ id: "d1", name: "d1", state: "active" }] })),
    "lifecycle: sled b lost disk d0 before it was decommissioned",
  ],
  ["the same in an adoption", steps(disk("b", "expunged"), commit, sled("b", { disks: [] }), adopt("b"))],
  ["a decommissioned disk that goes", steps(disk("b", "decommissioned"), commit, sled("b", { disks: [] }))],
]);

const life = (problem) => `lifecycle: zone db@a on sled a ${problem}`;
const addDisk = (it) => it.sled("a").disks.push({ id: "d1", name: "d1", state: "active" });

cases("the life of a zone", DB, [
  [
    "an expunged zone that returns",
    steps(expunge("db"), commit, zone("db", { disposition: "in_service" })),
    life("came back after it was expunged"),
  ],
  [
    "cleanup in service",
    zone("db", { ready_for_cleanup: true }),
    life("is ready for cleanup while in service"),
  ],
  [
    "another service",
    zone("db", { service: "other" }),
    "lifecycle: zone other@a on sled a changed its service",
  ],
  ["another incarnation", zone("db", { incarnation: 9 }), life("changed its service")],
  ["another incarnation that is adopted", steps(zone("db", { incarnation: 9 }), adopt("a"))],
  [
    "cleanup that is taken back",
    steps(cleanUp("db"), commit, zone("db", { ready_for_cleanup: false })),
    life("is no longer ready for cleanup"),
  ],
  [
    "an expunge dated too early",
    steps(expunge("db"), zone("db", { expunged_at: 1 })),
    life("has the wrong generation for its expunging"),
  ],
  [
    "cleanup with the expunge",
    steps(expunge("db"), zone("db", { ready_for_cleanup: true })),
    life("is ready for cleanup before its sled could have stopped it"),
  ],
  [
    "the same on an expunged sled",
    steps(expunge("db"), zone("db", { ready_for_cleanup: true }), expungeSled("a")),
  ],
  [
    "pruning before cleanup",
    steps(expunge("db"), commit, (it) => it.prune("db")),
    "lifecycle: zone db@a was pruned before it was ready for cleanup",
  ],
  ["pruning after it", steps(cleanUp("db"), commit, (it) => it.prune("db"))],
  [
    "a restart on another disk",
    steps(addDisk, restart("db", { disk_id: "d1" })),
    life("left its data behind"),
  ],
  ["a restart with no disk", restart("db", { disk_id: undefined }), life("left its data behind")],
  [
    "the same once storage is switched off",
    steps(release("db", { storage: false }), restart("db", { disk_id: undefined })),
  ],
  [
    "a first disk",
    steps(
      release("db", { storage: false }),
      restart("db", { disk_id: undefined }),
      commit,
      addDisk,
      release("db", { storage: true }),
      restart("db", { disk_id: "d1" }),
    ),
  ],
  [
    "a disk dropped with no restart",
    (it) => it.zone("db", { revision: it.release("db", { storage: false }), disk_id: undefined }),
    life("changed its place without a restart"),
  ],
  [
    "a new port with no restart",
    zone("db", { ports: { sql: 20_001 } }),
    life("changed its place without a restart"),
  ],
  [
    "a new address with no restart",
    zone("db", { address: "z" }),
    life("changed its place without a restart"),
  ],
  ["a new address and port with one", restart("db", { address: "z", ports: { sql: 20_001 } })],
]);

const misplaced = (problem, name = "b") => `placement: zone db@${name} on sled ${name} ${problem}`;
const UNKNOWN_REVISION = "is new, but on no revision that its service wants or has run";
/** Adds a zone on a revision that nothing runs, and that its service no longer wants. */
const addAbandoned =
  (then = () => {}) =>
  (it) => {
    const revision = it.release("db");
    it.release("db", { command: ["v3"] });
    it.add("db", "b", { revision });
    then(it, revision);
  };

cases("a new zone", DB, [
  ["an unknown revision", addAbandoned(), misplaced(UNKNOWN_REVISION)],
  ["the fallback revision", addAbandoned((it, fallback) => Object.assign(it.next.services.db, { fallback }))],
  [
    "a revision that a sibling runs",
    steps(release("db"), add("db", "a"), commit, (it) =>
      it.add("db", "b", { revision: it.zone("db").revision }),
    ),
  ],
  [
    "a revision that only another service runs",
    steps(release("db"), add("db", "a"), zone("db", { service: "other" }), commit, (it) =>
      it.add("db", "b", { revision: it.zone("other").revision }),
    ),
    misplaced(UNKNOWN_REVISION),
  ],
  [
    "a service that is not there",
    steps(add("db", "b"), (it) => delete it.next.services.db),
    misplaced(UNKNOWN_REVISION),
  ],
  [
    "one that is expunged already",
    add("db", "b", { disposition: "expunged" }),
    misplaced("is new, but not in service"),
  ],
  [
    "one that is ready for cleanup",
    add("db", "b", { ready_for_cleanup: true }),
    misplaced("is new, but not in service"),
  ],
  [
    "a replica on a cordoned sled",
    steps(sled("b", { policy: "cordoned" }), add("db", "b")),
    misplaced("is new on a sled that is cordoned"),
  ],
  ["the same if it is adopted", steps(sled("b", { policy: "cordoned" }), add("db", "b"), adopt("b"))],
  [
    "a per-sled zone on a cordoned sled",
    steps(rules("db", { per: "sled" }), sled("b", { policy: "cordoned" }), add("db", "b")),
  ],
  [
    "a per-sled zone on a draining sled",
    steps(rules("db", { per: "sled" }), sled("b", { policy: "draining" }), add("db", "b")),
    misplaced("is new on a sled that is draining"),
  ],
  [
    "a sled without the label",
    steps(
      rules("db", { require_labels: { ssd: "yes" } }),
      sled("b", { labels: { ssd: "no" } }),
      add("db", "b"),
    ),
    misplaced("needs the label ssd"),
  ],
  [
    "one past max_per_sled",
    steps(rules("db", { max_per_sled: 1 }), add("db", "a")),
    misplaced("is one too many there", "a"),
  ],

  [
    "the same beside one that is gone",
    steps(cleanUp("db"), rules("db", { max_per_sled: 1 }), add("db", "a")),
  ],
  [
    "the same beside an earlier service of the name",
    steps(zone("db", { incarnation: 9 }), commit, rules("db", { max_per_sled: 1 }), (it) =>
      it.add("db", "a", { incarnation: it.next.services.db.incarnation }),
    ),
  ],
  [
    "a second per-sled zone, on another disk",
    steps(addDisk, rules("db", { per: "sled" }), add("db", "a", { disk_id: "d1" })),
    misplaced("is one too many there", "a"),
  ],
  [
    "a second per-disk zone, on another disk",
    steps(addDisk, rules("db", { per: "disk" }), add("db", "a", { disk_id: "d1" })),
  ],
  [
    "a second per-disk zone, on the same disk",
    steps(rules("db", { per: "disk" }), add("db", "a")),
    misplaced("is one too many there", "a"),
  ],
  [
    "storage with no disk",
    add("db", "b", { disk_id: undefined }),
    misplaced("has no disk, but its service has storage"),
  ],
  [
    "a disk with no storage",
    steps(release("db", { storage: false }), add("db", "b")),
    misplaced("has a disk, but its service has no storage"),
  ],
  ...[20_000, 29_999].map((sql) => [`port ${sql}, in the range`, add("db", "b", { ports: { sql } })]),
  ...[19_999, 30_000].map((sql) => [
    `port ${sql}, outside it`,
    add("db", "b", { ports: { sql } }),
    misplaced("has the wrong number for port sql"),
  ]),
  [
    "another port than the fixed one",
    steps(release("db", { ports: { sql: "5432" } }), add("db", "b")),
    misplaced("has the wrong number for port sql"),
  ],
  [
    "another address than its sled's",
    add("db", "b", { address: "z" }),
    misplaced("does not have its sled's address"),
  ],
]);

const SQL = { ports: { sql: 20_000 } };

cases("ports", DB, [
  ["one used twice", add("db", "a", SQL), "port: zones db@a and db@a both have a:20000"],
  [
    "one used twice by sleds that share an address",
    steps(sled("b", { address: "a" }), add("db", "b", SQL)),
    "port: zones db@a and db@b both have a:20000",
  ],
  [
    "one that a zone has on its sled's old address",
    steps(sled("a", { address: "z" }), sled("b", { address: "a" }), add("db", "b", SQL)),
    "port: zones db@a and db@b both have a:20000",
  ],
  ["the same number on the sled's new address", steps(sled("a", { address: "z" }), add("db", "a", SQL))],
  ["one whose zone is gone", steps(cleanUp("db"), add("db", "a", SQL))],
  [
    "one beside a port that an old process may hold",
    steps(restart("db", { ports: { sql: 20_001 }, vacating: ["a:20000"] }), add("db", "a")),
  ],
  [
    "one that an old process may hold",
    steps(restart("db", { ports: { sql: 20_001 }, vacating: ["a:20000"] }), add("db", "a", SQL)),
    "port: zone db@a has a:20000, which zone db@a may still hold",
  ],
]);

cases(
  "pool addresses",
  {
    sleds: sleds("ab"),
    pools: { public: ["10.0.0.1-10.0.0.9"] },
    services: { web: { replicas: 1, pool: "public", ports: { http: 80 } } },
  },
  [
    ...[
      ["a free one", "10.0.0.2"],
      ["one outside the pool", "10.9.9.9", "placement: zone web@b on sled b has an address outside its pool"],
      [
        "one used twice",
        "10.0.0.1",
        "address: zones web@a and web@b both have 10.0.0.1",
        "address: zone web@b takes 10.0.0.1 before zone web@a was ready for cleanup",
      ],
    ].map(([name, address, ...expected]) => [
      name,
      add("web", "b", { address, ports: { http: 80 } }),
      ...expected,
    ]),
    ...[
      [
        "one reused as its zone becomes ready for cleanup",
        () => {},
        "address: zone web@b takes 10.0.0.1 before zone web@a was ready for cleanup",
      ],
      ["one reused after that", commit],
      ["one that an adopted zone has had all along", adopt("b")],
    ].map(([name, step, ...expected]) => [
      name,
      steps(cleanUp("web"), step, add("web", "b", { address: "10.0.0.1", ports: { http: 80 } })),
      ...expected,
    ]),
    [
      "one that changes",
      restart("web", { address: "10.0.0.2" }),
      "lifecycle: zone web@a on sled a changed its pool address",
    ],
  ],
);

const capacity = (cpu, memory) => sled("a", { resources: { cpu, memory } });

cases(
  "capacity",
  { sleds: sleds("a"), services: { web: { replicas: 1, resources: { cpu: 0.5, memory: "1GiB" } } } },
  [
    ["a sled filled exactly", steps(capacity(1, "2GiB"), add("web", "a"))],
    [
      "too little cpu",
      steps(capacity(0.9, "2GiB"), add("web", "a")),
      "capacity: sled a is given more cpu than it has",
    ],
    [
      "too little memory",
      steps(capacity(1, "2047MiB"), add("web", "a")),
      "capacity: sled a is given more memory than it has",
    ],
    ["a sled that shrank under its zones", capacity(0.1, "1MiB")],
    ["adopted zones that do not fit", steps(capacity(0.5, "1GiB"), add("web", "a"), adopt("a"))],
    [
      "the room of a zone that is still stopping",
      steps(capacity(0.5, "2GiB"), expunge("web"), add("web", "a")),
      "capacity: sled a is given more cpu than it has",
    ],
    ["the room of a zone that is gone", steps(capacity(0.5, "1GiB"), cleanUp("web"), add("web", "a"))],
  ],
);

const STORE = { services: { store: { replicas: 3, ...QUORUM } } };
const membership = (edit) => (it) => edit(it.next.services.store.membership, it);
const members = (edit) =>
  membership((record, it) => {
    record.generation++;
    edit(record, it);
  });
const join = (id, next_member) =>
  members((record, it) => {
    record.members.push({ ...record.members[0], id, zone_id: it.add("store", "a").id, stage: "joining" });
    record.next_member = next_member;
  });
const depart = members((record) => record.departing.push(record.members.pop()));
/** Strikes the last member off, as if it had never been one. */
const forget = (then = () => {}) =>
  members((record, it) => {
    const { zone_id } = record.members.pop();
    then(
      Object.values(it.next.sleds)
        .flatMap(({ zones }) => zones)
        .find(({ id }) => id === zone_id),
    );
  });
const leave = (zone) => Object.assign(zone, { leaving: "to_stop" });
const refound = (generation) =>
  membership((record) => Object.assign(record, { cluster_id: "other", generation }));
const wrong = (problem) => `membership: the membership of store ${problem}`;

cases("a quorum's membership", STORE, [
  ["one joiner", join(4, 5)],
  ["one departure", depart],
  ["a new cluster", refound(1)],
  ["a new cluster past generation 1", refound(2), wrong("does not start with all its members")],
  [
    "a new cluster that lacks a member",
    steps(refound(1), rules("store", { replicas: 4 })),
    wrong("does not start with all its members"),
  ],
  ["an adopted cluster", steps(refound(7), adopt("a"))],
  [
    "a skipped generation",
    steps(
      depart,
      members(() => {}),
    ),
    wrong("did not rise by one generation"),
  ],
  [
    "two changes at once",
    steps(
      depart,
      join(4, 5),
      membership((record) => record.generation--),
    ),
    wrong("changes by more than one member"),
  ],
  ["an old member's id", steps(forget(leave), commit, join(3, 4)), wrong("could use a member's id again")],
  ["an id that is not counted", join(4, 4), wrong("could use a member's id again")],
  [
    "a count of ids that falls",
    members((record) => record.next_member--),
    wrong("could use a member's id again"),
  ],
  [
    "a second joiner",
    steps(join(4, 5), commit, join(5, 6)),
    wrong("starts a change before the last one was seen done"),
  ],
  [
    "a joiner during a departure",
    steps(depart, commit, join(4, 5)),
    wrong("starts a change before the last one was seen done"),
  ],
  [
    "a departure during a join",
    steps(
      join(4, 5),
      commit,
      members((record) => record.departing.push(record.members.shift())),
    ),
    wrong("starts a change before the last one was seen done"),
  ],
  [
    "a departure beside an expunged zone and another service's",
    steps(
      add("store", "a", { service: "other" }),
      add("store", "b", { disposition: "expunged", expunged_at: 2 }),
      commit,
      depart,
    ),
  ],
  ["a joiner that is withdrawn", steps(join(4, 5), commit, depart)],
  ["a zone that is no member", forget(), "membership: zone store@c of store is not a member"],
  ["one that is on its way out", forget(leave)],
  ["one of an earlier service of the name", steps(add("store", "a", { incarnation: 9 }), commit, depart)],
]);

const WEB = { services: { web: { replicas: 3 } } };
const short = (healthy, needed, service = "web") =>
  `budget: service ${service} is left with ${healthy} healthy zones, and its limits need ${needed}`;
const update =
  (fields, service = "web") =>
  (it) =>
    Object.assign(it.rules(service).update, fields);
const report = (name, fields) => (it) => it.report(name, fields);
const healthyFor = (name, ms) => (it) => it.report(name, { healthy_ms: it.input.inventory.time_ms - ms });
const silence = (name) => (it) => delete it.input.inventory.sleds[name];
const retune = (name) => (it) => it.zone(name, { tuned_at: 3 });
const FAILING = { health: "failing", healthy_ms: undefined };
const oldAgent = (name, fields) => report(name, { track_record: undefined, ...fields });

budgetCases("the budget of replicas", WEB, [
  ["the expunging of every zone of a wanted service", expunge("web@a", "web@b", "web@c"), short(0, 3)],
  [
    "a wanted service that is dropped whole",
    steps(expunge("web@a", "web@b", "web@c"), (it) => delete it.next.services.web),
    "budget: service web is wanted, but is not in the blueprint",
  ],
  [
    "the same once it is not wanted",
    steps(
      expunge("web@a", "web@b", "web@c"),
      (it) => delete it.next.services.web,
      (it) => delete it.input.policy.services.web,
    ),
  ],
  [
    "the zones of an earlier service of the name",
    steps(
      expunge("web@a"),
      (it) => it.next.services.web.incarnation++,
      (it) => it.input.policy.services.web.incarnation++,
    ),
  ],
  ["one zone with no successor", expunge("web@a"), short(2, 3)],
  ["one that begins to leave", zone("web@a", { leaving: "to_stop" }), short(2, 3)],
  ["one whose successor is only planned", steps(add("web", "b"), expunge("web@a")), short(2, 3)],
  ["one that had begun to leave", steps(zone("web@a", { leaving: "to_stop" }), commit, expunge("web@a"))],
  ["one in an adoption", steps(expunge("web@a"), adopt("b"))],
  ["a scale-down", steps(rules("web", { replicas: 2 }), expunge("web@a"))],
  ["one within max_unavailable", steps(update({ max_unavailable: "1" }), expunge("web@a"))],
  [
    "two, where 66% rounds down to one",
    steps(update({ max_unavailable: "66%" }), expunge("web@a", "web@b")),
    short(1, 2),
  ],
  ["two, where 67% allows two", steps(update({ max_unavailable: "67%" }), expunge("web@a", "web@b"))],
  ["one restart in place", steps(release("web"), restart("web@a"))],
  ["two restarts in place", steps(release("web"), restart("web@a"), restart("web@b")), short(1, 2)],
  [
    "the same within max_unavailable",
    steps(update({ max_unavailable: "2" }), restart("web@a"), restart("web@b")),
  ],
  ["one restart while replicas have no place", steps(rules("web", { replicas: 5 }), restart("web@a"))],
  ["two new checks at once", steps(retune("web@a"), retune("web@b")), short(1, 2)],
  [
    "two withdrawals at once",
    steps(zone("web@a", { leaving: "to_restart" }), zone("web@b", { leaving: "to_restart" })),
    short(1, 2),
  ],
  [
    "an expunge beside a zone that is reinstated",
    steps(
      zone("web@b", { leaving: "to_restart" }),
      commit,
      zone("web@b", { leaving: undefined }),
      expunge("web@a"),
    ),
    short(1, 3),
  ],
  ["a restart beside a failing zone", steps(report("web@b", FAILING), restart("web@a")), short(1, 2)],
  ["a restart beside a silent zone", steps(silence("b"), restart("web@a")), short(1, 2)],
  [
    "a restart beside a zone short of min_healthy",
    steps(healthyFor("web@b", 1999), restart("web@a")),
    short(1, 2),
  ],
  ["a restart beside one that has reached it", steps(healthyFor("web@b", 2000), restart("web@a"))],
  [
    "a restart on word of another's old process",
    steps(restart("web@b"), commit, restart("web@a")),
    short(1, 2),
  ],
  ["a restart on word of another's old check", steps(retune("web@b"), commit, restart("web@a")), short(1, 2)],
  [
    "a restart beside a zone that its sled reports in another order",
    steps(restart("web@a"), (it) =>
      it.input.inventory.sleds.b.report.zones.unshift({ ...it.report("web@b"), ...FAILING, id: "other" }),
    ),
  ],
  ["the loss of a failing zone", steps(report("web@a", FAILING), expunge("web@a"))],
  [
    "the loss of one that has crashed",
    steps(
      report("web@a", { track_record: { last_runs_ms: [9000], longest_healthy_ms: 0 } }),
      expunge("web@a"),
    ),
  ],
  ["the loss of a released agent's healthy zone", steps(oldAgent("web@a"), expunge("web@a")), short(2, 3)],
  ["the same if it counts a crash", steps(oldAgent("web@a", { crashes: 1 }), expunge("web@a"))],
  ["the same if it has an error", steps(oldAgent("web@a", { error: "exited" }), expunge("web@a"))],
  [
    "the same if its check is new",
    steps(oldAgent("web@a", { generation: 3 }), retune("web@a"), commit, expunge("web@a")),
  ],
  [
    "an expunge that the operator ordered",
    steps(expunge("web@a"), (it) => it.input.policy.expunged_zone_ids.push(it.zone("web@a").id)),
  ],
  ["the zones of an expunged sled", steps(expunge("web@a"), expungeSled("a"))],
  ["the loss of a zone beside an expunged disk", steps(expunge("web@a"), disk("a", "expunged")), short(2, 3)],
  ["a drain that does not wait", steps(expunge("web@a"), sled("a", { policy: "draining" })), short(2, 3)],
  [
    "replace_after on a sled that answers",
    steps(rules("web", { replace_after: "1m" }), expunge("web@a")),
    short(2, 3),
  ],
]);

const tooMany = (running, most) =>
  `budget: service web would run ${running} zones, and its limits allow ${most}`;
const addMany = (count, fields) => steps(...Array(count).fill(add("web", "a", fields)));
const addOld = (count) => (it) => addMany(count, { revision: it.zone("web@b").revision })(it);

budgetCases("the surge", WEB, [
  ["one more", addMany(1)],
  ["two more", addMany(2), tooMany(5, 4)],
  ["one more for a drain, with no surge", steps(update({ surge: "0" }), addMany(1))],
  ["two more, where 34% rounds up", steps(update({ surge: "34%" }), addMany(2))],
  ["three more, there", steps(update({ surge: "34%" }), addMany(3)), tooMany(6, 5)],
  [
    "one more while a replaced zone lingers",
    steps(addMany(1), expunge("web@b"), zone("web@b", { replaced: true }), commit, addMany(1)),
    tooMany(5, 4),
  ],
  [
    "one more while a zone that was not replaced lingers",
    steps(addMany(1), expunge("web@b"), commit, addMany(1)),
  ],
  [
    "stand-ins beside failed trials, in a surge of two",
    steps(update({ surge: "2" }), release("web"), addMany(2), commit, addOld(2)),
  ],
  [
    "one more once it is gone",
    steps(addMany(1), zone("web@b", { replaced: true }), cleanUp("web@b"), addMany(1)),
  ],
  ["a surplus that was there before", steps(addMany(3), commit, restart("web@b"))],
  ["a stand-in beside a failed trial", steps(release("web"), addMany(1), commit, addOld(1))],
  ["two of them", steps(release("web"), addMany(1), commit, addOld(2)), tooMany(5, 4)],
  ["a second trial", steps(release("web"), addMany(1), commit, addMany(1)), tooMany(5, 4)],
]);

const ALL = ["web@a", "web@b", "web@c"];
const blip = (longest_healthy_ms = 2000) =>
  steps(
    ...ALL.map((name) =>
      report(name, { ...FAILING, track_record: { last_runs_ms: [], longest_healthy_ms } }),
    ),
  );
const giveUpAll = steps(release("web"), blip(), expunge(...ALL));
const wipeOut = (count) =>
  `budget: service web gives up all ${count} zones that once served, for a revision on which none does`;

budgetCases("zones in a blip", WEB, [
  ["giving up all for an untried revision", giveUpAll, wipeOut(3)],
  ["the same with a successor planned", steps(giveUpAll, add("web", "a")), wipeOut(3)],
  ["keeping one", steps(release("web"), blip(), expunge("web@a", "web@b"))],
  ["giving up all that never served", steps(giveUpAll, blip(1999))],
  ["the same with no min_healthy", steps(giveUpAll, update({ min_healthy: "0s" }), blip(0))],
  ["giving up all to stop the service", steps(giveUpAll, rules("web", { replicas: 0 }))],
  ["giving up all on the wanted revision", steps(blip(), expunge(...ALL))],
  ["giving up all while one serves unproven", steps(giveUpAll, report("web@a", { health: "passing" }))],
  ["giving up two besides a drained one", steps(giveUpAll, sled("a", { policy: "draining" })), wipeOut(2)],
  [
    "giving up two besides one that was leaving",
    steps(zone("web@a", { leaving: "to_stop" }), commit, giveUpAll),
    wipeOut(2),
  ],
  [
    "giving up one besides those that were ordered",
    steps(giveUpAll, expungeSled("a"), (it) => it.input.policy.expunged_zone_ids.push(it.zone("web@b").id)),
  ],
]);

const LABELLED = {
  sleds: sleds("abcd", { labels: { ssd: "yes" } }),
  services: { web: { per: "sled", require_labels: { ssd: "yes" } } },
};

budgetCases("the budget of a per-sled service", LABELLED, [
  ["one restart", restart("web@a")],
  ["two", steps(restart("web@a"), restart("web@b")), short(2, 3)],
  ["two, which is 50%", steps(update({ max_unavailable: "50%" }), restart("web@a"), restart("web@b"))],
  [
    "three, there",
    steps(update({ max_unavailable: "50%" }), restart("web@a"), restart("web@b"), restart("web@c")),
    short(1, 2),
  ],
  [
    "a drain beside failing zones",
    steps(
      report("web@b", FAILING),
      report("web@c", FAILING),
      sled("a", { policy: "draining" }),
      expunge("web@a"),
    ),
  ],
  [
    "an expunge beside failing zones",
    steps(report("web@b", FAILING), report("web@c", FAILING), expunge("web@a")),
    short(1, 2),
  ],
  [
    "a restart beside a failing zone that is to be drained",
    steps(report("web@b", FAILING), sled("b", { policy: "draining" }), restart("web@a")),
  ],
  [
    "a restart beside a failing zone that has lost its label",
    steps(report("web@b", FAILING), sled("b", { labels: {} }), restart("web@a")),
  ],
]);

const restartAllOn =
  (...names) =>
  (it) => {
    for (const { zones, generation } of names.map((name) => it.sled(name)))
      for (const zone of zones) zone.started_at = generation + 1;
  };

budgetCases(
  "the budget of a per-disk service",
  { sleds: sleds("ab", { disks: ["d0", "d1"] }), services: { web: { per: "disk" } } },
  [
    ["two restarts", restartAllOn("a"), short(2, 3)],
    ["two, which is 50%", steps(update({ max_unavailable: "50%" }), restartAllOn("a"))],
    ["four, there", steps(update({ max_unavailable: "50%" }), restartAllOn("a", "b")), short(0, 2)],
    [
      "the zone of an expunged disk, beside failing ones",
      steps(
        report("web@b", FAILING),
        (it) => Object.assign(it.input.inventory.sleds.b.report.zones[1], FAILING),
        expunge("web@a"),
        disk("a", "expunged"),
      ),
    ],
  ],
);

const noMajority = (healthy, size) =>
  `budget: service store is left with ${healthy} healthy members of ${size}, which is no majority`;

budgetCases("the budget of a quorum", STORE, [
  ["one restart", restart("store@a")],
  [
    "two, whatever the limits",
    steps(update({ max_unavailable: "2" }, "store"), restart("store@a"), restart("store@b")),
    noMajority(1, 3),
  ],
  [
    "an expunge beside a failing member",
    steps(report("store@b", FAILING), expunge("store@a")),
    noMajority(1, 3),
  ],
  ["a member that is retired", zone("store@a", { leaving: "to_stop" })],
  [
    "the same beside a failing one",
    steps(report("store@b", FAILING), zone("store@a", { leaving: "to_stop" })),
    noMajority(1, 3),
  ],
]);
budgetCases("the budget of a quorum of two", { services: { store: { replicas: 2, ...QUORUM } } }, [
  ["one restart", restart("store@a")],
  ["two", steps(restart("store@a"), restart("store@b")), short(0, 1, "store")],
]);

test("the budgets are checked in a blueprint that shares what is unchanged with its parent", () => {
  const forgery = new Forgery(WEB).expunge("web@a");
  const { parent, next, input } = forgery;
  next.services = parent.services;
  Object.assign(next.sleds, { b: parent.sleds.b, c: parent.sleds.c });
  expect(forgery.violations(input)).toEqual([short(2, 3)]);
});

test("a blueprint that is wrong throughout gets its first 100 violations", () => {
  const forgery = new Forgery(WEB);
  for (let count = 0; count < 150; count++) forgery.add("web", "a", { address: "z" });
  expect(forgery.violations()).toHaveLength(100);
});

test("a sled that is shared with the parent must still rise when its quorum's membership changes", () => {
  const { parent, next } = new Forgery(STORE);
  next.sleds = parent.sleds;
  next.services.store.membership.generation++;
  expect(check(parent, next).map(({ rule }) => rule)).toEqual(Array(3).fill("sled_generation"));
});

/** In this folder, only a message or a part of one has a space in it. */
function messagePatternsIn(node) {
  const parts = node.type === "TemplateLiteral" ? node.quasis.map(({ value }) => value.cooked) : [node.value];
  const isMessage =
    node.type.endsWith("Literal") && parts.some((part) => typeof part === "string" && part.includes(" "));
  const quote = (part) => part.replace(/[^\w ]/g, "\\$&");
  return [
    ...(isMessage ? [` ${parts.map(quote).join(".+")}$`] : []),
    ...childrenOf(node).flatMap(messagePatternsIn),
  ];
}

test("each message of the check has a blueprint above that provokes it", () => {
  const folder = new URL("../../planner/check/", import.meta.url);
  const patterns = readdirSync(folder).flatMap((name) =>
    messagePatternsIn(parseAst(readFileSync(new URL(name, folder), "utf8"), { lang: "ts" })),
  );
  // Words that stand in two places need two cases, which differ in their rule or their subject.
  const casesOf = (pattern) =>
    new Set(provoked.filter((text) => text.match(pattern)).map((text) => text.split(" ", 2).join()));
  const lacking = patterns.filter(
    (pattern) => casesOf(pattern).size < patterns.filter((other) => other === pattern).length,
  );
  expect(patterns.length).toBeGreaterThan(50);
  expect(lacking).toEqual([]);
});
