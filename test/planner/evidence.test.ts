import { describe, expect, test } from "vitest";
import { weighEvidence } from "../../planner/view/evidence.ts";

const NOW_MS = 1_000_000_000;
const ago = (seconds) => NOW_MS - seconds * 1000;
const STANDARD = {
  nowMs: NOW_MS,
  minHealthyMs: 2000,
  deadlineMs: 300_000,
  check: { failures: 3, interval: "2s", timeout: "1s" },
  rollout: "unfinished",
};

/** A report of a process that has run, and passed its check, for this many seconds. */
const upFor = (seconds) => ({ started_ms: ago(seconds), healthy_ms: ago(seconds) });
const ranFor = (...seconds) => ({
  track_record: { last_runs_ms: seconds.map((run) => run * 1000), longest_healthy_ms: 0 },
});
const livedDown = (run, healthy) => ({
  track_record: { ...ranFor(run).track_record, crashed_ms: ago(5000), healthy_until_ms: ago(5000 - healthy) },
});
const wasHealthyFor = (longest_healthy_ms) => ({ track_record: { last_runs_ms: [], longest_healthy_ms } });
const FAILS_CHECK = { health: "failing", healthy_ms: undefined };
const EXITED = { state: "backing_off", health: "unchecked", started_ms: undefined, healthy_ms: undefined };
const RELEASED = { track_record: undefined };
const ROLLED_OUT = { standard: { rollout: "finished" } };
const RETUNED = { zone: { tuned_at: 6 } };

/** The evidence in words, such as "failing, was proven". */
function weigh(...parts) {
  const { zone, standard, ...report } = Object.assign({}, ...parts);
  const { kind, wasProven, hasCrashed } = weighEvidence(
    { started_at: 5, ...zone },
    {
      generation: 6,
      state: "running",
      health: "passing",
      crashes: 0,
      configured_ms: ago(1000),
      ...upFor(1000),
      ...ranFor(),
      ...report,
    },
    { ...STANDARD, ...standard },
  );
  return [kind, wasProven && "was proven", hasCrashed && "has crashed"].filter(Boolean).join(", ");
}

function rows(title, table) {
  describe(title, () =>
    test.each(table)("%s: %s", (_, expected, ...parts) => expect(weigh(...parts)).toBe(expected)),
  );
}

rows("proof belongs to a process and a check", [
  ["healthy for min_healthy", "proven", upFor(2)],
  ["a moment short of that", "starting", upFor(1.999)],
  ["running with no check", "proven", { health: "unchecked" }],
  ["not yet checked", "starting", { health: "starting" }],
  ["healthy by a clock that is ahead", "starting", upFor(-5)],
  ["the same with no min_healthy", "proven", upFor(-5), { standard: { minHealthyMs: 0 } }],
  ["from the generation that started it", "proven", { generation: 5 }],
  ["from before that", "starting", { generation: 4 }],
  ["failing before that", "starting", { generation: 4 }, EXITED, ranFor(0, 0)],
  ["from before its new check", "starting", RETUNED, { generation: 5 }],
  ["from its new check", "proven", RETUNED, { configured_ms: ago(2) }],
  ["failing its check", "failing", FAILS_CHECK],
  ["backing off", "failing", EXITED],
  ["unable to start", "failing", EXITED, { state: "failed" }],
  ["not yet started", "starting", EXITED, { state: "pending" }],
]);

rows("history counts", [
  ["short of twice its last run", "starting, has crashed", ranFor(9), upFor(17.999)],
  ["at twice its last run", "proven", ranFor(9), upFor(18)],
  ["short of the deadline, after a long run", "starting, has crashed", ranFor(1000), upFor(299)],
  ["at the deadline", "proven", ranFor(1000), upFor(300)],
  ["down after one crash", "failing, has crashed", ranFor(0), EXITED],
  ["between the crashes of a loop", "failing, has crashed", ranFor(20, 20), upFor(15)],
  ["between quick crashes", "failing, has crashed", ranFor(9, 1), upFor(5), { crashes: 2 }],
  ["after a loop that it has outlasted", "proven", ranFor(20, 20), upFor(40)],
  ["in a blip after that", "starting", ranFor(20, 20), upFor(40), { healthy_ms: ago(1) }],
  ["after two crashes, the first lived down", "starting, has crashed", ranFor(40, 20), upFor(15)],
  ["the same by the deadline", "starting, has crashed", ranFor(300, 1000), upFor(15)],
  ["after a reboot, the crash lived down before it", "proven", livedDown(9, 3600), upFor(2)],
  ["the same, not yet lived down", "starting, has crashed", livedDown(9, 10), upFor(2)],
  ["after one crash, once rolled out", "proven", ROLLED_OUT, ranFor(1000), upFor(2), { crashes: 1 }],
  ["in a loop, once rolled out", "failing, has crashed", ROLLED_OUT, ranFor(20, 20), upFor(15)],
]);

rows("failing is two things", [
  ["once healthy for min_healthy", "failing, was proven", FAILS_CHECK, wasHealthyFor(2000)],
  ["never for so long", "failing", FAILS_CHECK, wasHealthyFor(1999)],
  ["never at all, with no min_healthy", "failing", FAILS_CHECK, { standard: { minHealthyMs: 0 } }],
  ["never, though its siblings have rolled out", "failing", FAILS_CHECK, ROLLED_OUT],
  ["starting after a reboot", "starting, was proven", upFor(1), wasHealthyFor(60_000)],
]);

rows("a released agent reports less", [
  ["healthy for min_healthy", "proven", RELEASED, upFor(2), { configured_ms: ago(2) }],
  ["within a minute of a crash", "starting, has crashed", RELEASED, upFor(5), { crashes: 1 }],
  [
    "the same once only the error shows it",
    "starting, has crashed",
    RELEASED,
    upFor(59),
    { error: "exited" },
  ],
  ["a minute after it", "proven", RELEASED, upFor(60), { error: "exited" }],
  [
    "past a deadline that is shorter",
    "proven",
    RELEASED,
    upFor(20),
    { error: "exited", standard: { deadlineMs: 20_000 } },
  ],
  ["with its check's error", "failing", RELEASED, FAILS_CHECK, upFor(5), { error: "no answer" }],
  [
    "short of the time that a new check takes to fail",
    "starting",
    RELEASED,
    RETUNED,
    { configured_ms: ago(8.999) },
  ],
  ["at that time", "proven", RELEASED, RETUNED, { configured_ms: ago(9) }],
  [
    "just after a new template",
    "starting",
    RELEASED,
    RETUNED,
    { configured_ms: ago(1), standard: { check: undefined } },
  ],
  [
    "min_healthy after it",
    "proven",
    RELEASED,
    RETUNED,
    { configured_ms: ago(2), standard: { check: undefined } },
  ],
  ["failing once rolled out", "failing, was proven", RELEASED, FAILS_CHECK, ROLLED_OUT],
]);

test("a zone that its sled does not report is not healthy", () => {
  expect(weighEvidence({ started_at: 5 }, undefined, STANDARD)).toEqual({
    kind: "starting",
    wasProven: false,
    hasCrashed: false,
  });
});

const livedUntil = (seconds) => ({
  track_record: { ...ranFor(9).track_record, crashed_ms: ago(500), healthy_until_ms: ago(500 - seconds) },
});

rows("an earlier process counts", [
  ["if it outlasted the crash, whatever its back-off", "proven", livedUntil(48), upFor(2)],
  ["not if it may have fallen short", "starting, has crashed", livedUntil(47), upFor(2)],
]);

const stricter = (rollout) => ({ standard: { rollout, minHealthyMs: 60_000 } });

rows("a raised min_healthy", [
  [
    "takes no proof from a revision that has rolled out",
    "failing, was proven",
    FAILS_CHECK,
    wasHealthyFor(10_000),
    stricter("finished"),
  ],
  [
    "holds for one that is rolling out",
    "failing",
    FAILS_CHECK,
    wasHealthyFor(10_000),
    stricter("unfinished"),
  ],
]);
