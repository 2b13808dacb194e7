import { createHash, randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { storeArtifact, sweepUploads } from "../../db/artifacts.ts";
import { restoreBackup, streamBackup } from "../../db/backup.ts";
import { spool } from "../../system/spool.ts";
import { chooseDatabase, openController } from "../support/in-process.ts";
import { fleetOf, ok } from "../support/values.ts";
import { until } from "../support/waiting.ts";

test("a restore that is refused closes the file that holds the backup", async (context) => {
  const { store, setFleet } = await openController(await chooseDatabase("embedded", context));
  await setFleet(fleetOf({ sleds: { a: { agent: "http://127.0.0.1:1" } } }));
  const backup = await spool(streamBackup(store));
  expect((await restoreBackup(store, backup, "")).left.code).toBe("already_exists");
  expect(backup.destroyed).toBe(true);
});

test("damage that lies past the cause of a refusal raises no uncaught error", async (context) => {
  const { store } = await openController(await chooseDatabase("embedded", context));
  const cutShort = gzipSync(`{}\n${randomBytes(1e6).toString("hex")}\n`).subarray(0, -100);
  const backup = await spool([cutShort]);
  expect((await restoreBackup(store, backup, "")).left.code).toBe("invalid_backup");
  // Vitest fails the run on an uncaught error.
  await until(() => backup.closed);
});

test("a slow upload is not swept while chunks still come", async (context) => {
  const { store } = await openController(await chooseDatabase("embedded", context));
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const pieces = Array.from({ length: 5 }, () => Buffer.alloc(256 * 1024));
  async function* slowly() {
    for (const piece of pieces) {
      vi.setSystemTime(Date.now() + 2 * 60_000);
      await sweepUploads(store);
      yield piece;
    }
  }
  const whole = Buffer.concat(pieces);
  const integrity = `sha256-${createHash("sha256").update(whole).digest("base64")}`;
  const artifact = { name: "web", version: "1", integrity, size: whole.length, time: "", creator: "" };
  expect(ok(await storeArtifact(store, artifact, slowly()))).toEqual(artifact);
});
