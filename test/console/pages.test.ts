import { expect, test } from "vitest";
import { addConsole, errorPage } from "../../controller/console/console.ts";
import { controllerHandlers } from "../../controller/handlers.ts";
import { insertBlueprint } from "../../db/blueprints.ts";
import { appendCollection } from "../../db/collections.ts";
import { appendPolicy } from "../../db/policies.ts";
import { readSnapshot } from "../../db/snapshot.ts";
import { setTarget } from "../../db/targets.ts";
import { Authenticator } from "../../http/authenticator.ts";
import { createServer } from "../../http/server.ts";
import { configOf, stampOf } from "../../schema/sled-config.ts";
import { fleetOf, sledName, worldOf } from "../bench/fleets.mjs";
import { ADMIN_TOKEN, FLEET_SECRET } from "../support/constants.ts";
import { chooseDatabase, log, openController } from "../support/in-process.ts";
import { Lab } from "../support/lab.ts";
import { ok } from "../support/values.ts";

const FORM = { "content-type": "application/x-www-form-urlencoded", authorization: "" };

function consoleOf(handlers) {
  const app = createServer({ log, errorPage });
  addConsole(app, new Authenticator(async () => ({ name: "test", role: "admin" })), handlers, FLEET_SECRET);
  return (url) => app.inject({ url, headers: { authorization: "Bearer any" } });
}

test("a change needs an admin's session and that session's form, and each refusal is a page", async () => {
  const lab = await Lab.withFleet([]);
  const { controller } = lab;
  const signIn = async (token, next = "/") => {
    const { headers } = await controller.http(
      "POST",
      "/sign-in",
      String(new URLSearchParams({ token, next })),
      FORM,
    );
    const cookie = headers.get("set-cookie").split(";")[0];
    const { text } = await controller.http("GET", "/", undefined, { cookie, authorization: "" });
    return { cookie, headers, text, key: /name="form_key" value="(\w+)"/.exec(text)[1] };
  };
  const [admin, viewer] = [
    await signIn(ADMIN_TOKEN, "//elsewhere.example"),
    await signIn((await lab.json("token create screen")).token),
  ];
  expect([admin.headers.get("set-cookie"), admin.headers.get("location")]).toEqual([
    expect.stringMatching(/HttpOnly; SameSite=Strict/),
    "/",
  ]);
  expect([
    admin.text.includes("/pause"),
    viewer.text.includes("/pause"),
    admin.cookie.includes(ADMIN_TOKEN),
  ]).toEqual([true, false, false]);

  const pause = ({ cookie }, key, headers) =>
    controller.http("POST", "/pause", `form_key=${key}`, { ...FORM, cookie, ...headers });
  const refusals = [
    [403, await pause(viewer, viewer.key)],
    [403, await pause(admin, "")],
    [403, await pause(admin, viewer.key)],
    [403, await pause(admin, admin.key, { origin: "https://elsewhere.example" })],
    [404, await controller.http("GET", "/nowhere")],
    [404, await controller.http("GET", "/blueprints/99")],
    [400, await controller.http("GET", "/revert/x")],
  ];
  for (const [status, answer] of refusals) {
    expect([answer.status, answer.headers.get("content-security-policy")]).toEqual([
      status,
      expect.stringContaining("default-src 'none'"),
    ]);
    expect(answer.text).toMatch(new RegExp(`^<!doctype html>.*${answer.headers.get("x-request-id")}`));
  }
  expect((await lab.json("target show")).paused).toBe(false);
  expect([(await pause(admin, admin.key)).status, (await lab.json("target show")).paused]).toEqual([
    303,
    true,
  ]);

  await lab.ok("token revoke screen");
  for (const [path, { cookie }] of [
    ["/", viewer],
    ["/", { cookie: `${admin.cookie.slice(0, -6)}AAAAAA` }],
    ["/v1/status", admin],
  ]) {
    expect((await controller.http("GET", path, undefined, { cookie, authorization: "" })).status).toBe(401);
  }
});

test("a crash is a page with its request id, and nothing internal", async () => {
  const { statusCode, body, headers } = await consoleOf({
    "GET /v1/status": () => Promise.reject(new Error("secret detail")),
  })("/");
  expect([
    statusCode,
    body.includes("secret"),
    body.includes(headers["x-request-id"]),
    headers["content-type"],
  ]).toEqual([500, false, true, "text/html; charset=utf-8"]);
});

test("with 5,000 sleds every page stays under 300 KB", { tags: ["long"] }, async (context) => {
  const { store, context: base } = await openController(await chooseDatabase("PostgreSQL", context));
  const world = worldOf(fleetOf(5000, "many small"));
  const parent = (await readSnapshot(store)).target;
  world.target = parent;
  await appendPolicy(store, world.policy, parent.id, "test");
  const input = world.input();
  const { blueprint, report } = world.step();
  await insertBlueprint(
    store,
    blueprint,
    { summary: { add: 150_000, change: 0, expunge: 0 }, services: [] },
    { input, claims: { others: [], unclaimed: [] }, seed: "bench" },
    report,
  );
  const issued = [...world.sleds.keys()].map((name) =>
    stampOf(configOf(blueprint, name, blueprint.sleds[name])),
  );
  ok(await setTarget(store, blueprint, issued, { creator: "test", comment: "" }));
  world.execute();
  world.tick();
  world.collect();
  await appendCollection(store, world.inventory);

  const open = consoleOf(controllerHandlers(base));
  for (const path of [
    "/",
    "/?q=r17&page=2",
    "/history",
    "/blueprints/2?verbose=1",
    "/what-if",
    `/sleds/${sledName(1)}`,
    "/services/rolling",
  ]) {
    const { statusCode, rawPayload } = await open(path);
    expect([statusCode, rawPayload.length < 300_000], `${path}: ${rawPayload.length}`).toEqual([200, true]);
  }
  expect((await open("/")).body).toContain("Page 1 of 84, 5,000 sleds");
});
