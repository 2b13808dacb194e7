import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { settleFleetSecret } from "../../controller/secrets.ts";
import { openStore } from "../../db/open-store.ts";
import { ROOT } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";
import { ok } from "../support/values.ts";

const script = (body) => [
  "--input-type=module",
  "-e",
  `import fs from "node:fs";
   import { syncBuiltinESMExports } from "node:module";
   const real = fs.fsyncSync;
   let syncs = 0;
   fs.fsyncSync = (descriptor) => (syncs++, real(descriptor));
   syncBuiltinESMExports();
   const { openStore } = await import("${ROOT}dist/db/open-store.js");
   const { insertToken, listTokens } = await import("${ROOT}dist/db/tokens.js");
   const opened = await openStore({ stateDir: "state" }, () => {});
   const store = opened.right;
   const write = (name) => insertToken(store, { name, hash: name, role: "viewer", time: "", creator: "" });
   ${body}`,
];

test("every commit is synced to disk", async () => {
  const lab = Lab.withState();
  const body =
    "syncs = 0; for (let at = 0; at < 50; at++) await write(String(at)); console.log(syncs); await store.connection.close();";
  expect(
    Number((await lab.finish(lab.spawnProgram(process.execPath, script(body)))).stdout),
  ).toBeGreaterThanOrEqual(50);
});

test("every acknowledged write survives 20 kills, and no second process can open the database", {
  tags: ["long"],
}, async () => {
  const lab = Lab.withState();
  const acknowledged = [];
  for (let round = 0; round < 20; round++) {
    const body = `for (let at = 0; at < 1e5; at++) { await write("${round}-" + at); fs.writeSync(1, "${round}-" + at + "\\n"); }`;
    const writer = lab.spawnProgram(process.execPath, script(body));
    const finished = lab.finish(writer);
    await Promise.race([once(writer.stdout, "data"), finished]);
    if (round % 10 === 0)
      expect(
        (await lab.finish(lab.spawnProgram(process.execPath, script("console.log(opened.left.code)"))))
          .stdout,
      ).toBe("unavailable\n");
    setTimeout(() => writer.kill("SIGKILL"), round * 3);
    const { stdout, stderr } = await finished;
    expect([stderr, stdout.length > 0]).toEqual(["", true]);
    acknowledged.push(...stdout.trim().split("\n"));
  }
  const body =
    "console.log(JSON.stringify((await listTokens(store)).map((it) => it.name))); await store.connection.close();";
  const kept = new Set(
    JSON.parse((await lab.finish(lab.spawnProgram(process.execPath, script(body)))).stdout),
  );
  expect(acknowledged.filter((name) => !kept.has(name))).toEqual([]);
});

test("an empty secret file founds no fleet, and says why", async () => {
  const lab = new Lab();
  lab.write("state/fleet-secret", "");
  const store = ok(await openStore({ stateDir: lab.path("state") }, () => {}));
  onTestFinished(() => store.connection.close());
  expect((await settleFleetSecret(store, lab.path("state"), undefined)).left).toMatchObject({
    code: "cannot_start",
    message: expect.stringContaining("is empty"),
  });
});
