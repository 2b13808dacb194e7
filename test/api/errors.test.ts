import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { right } from "fp-ts/lib/Either.js";
import { pino } from "pino";
import { expect, test } from "vitest";
import { Authenticator } from "../../http/authenticator.ts";
import { addRoutes } from "../../http/routes.ts";
import { createServer } from "../../http/server.ts";
import { AGENT_API } from "../../schema/api/agent-api.ts";
import { CONTROLLER_API } from "../../schema/api/controller-api.ts";
import { errorsOf } from "../../schema/api/route.ts";
import { fail } from "../../schema/failure.ts";
import { LIMITS } from "../../schema/limits.ts";
import { idleService, Lab } from "../support/lab.ts";
import { asJson } from "../support/values.ts";

function expectError({ status, headers, body }, expectedStatus, code, expectedHeaders = {}) {
  expect([status, body]).toMatchObject([
    expectedStatus,
    { request_id: headers.get("x-request-id"), error_code: code, message: expect.stringMatching(/\w/) },
  ]);
  expect(Object.fromEntries(headers)).toMatchObject(expectedHeaders);
}

function raw({ url }, request) {
  const socket = connect(new URL(url).port, "127.0.0.1");
  socket.write(request);
  return text(socket);
}

test("both servers give every error the one shape, and each route needs its token", async () => {
  const lab = await Lab.withFleet(["a"]);
  for (const [server, path, api] of [
    [lab.controller, "/v1/policy", CONTROLLER_API],
    [lab.agents.a, "/v1/config", AGENT_API],
  ]) {
    expectError(await server.http("GET", "/v1/nothing"), 404, "no_route");
    expectError(await server.http("GET", "/v1/%zz"), 400, "invalid_request");
    expectError(await server.http("DELETE", path), 405, "method_not_allowed", { allow: "GET, HEAD, PUT" });
    expectError(await server.http("PUT", path, "{"), 400, "invalid_json");
    expectError(await server.http("PUT", path, "[".repeat(100_000)), 400, "invalid_json");
    expectError(await server.http("PUT", path, { fleet: 1 }), 400, "invalid_request");
    expectError(
      await server.http("PUT", path, "{}", { "content-type": "text/plain" }),
      415,
      "unsupported_media_type",
      { accept: "application/json" },
    );
    expectError(
      await server.http("GET", path, undefined, { origin: "https://elsewhere.example" }),
      403,
      "origin_refused",
    );
    const head = `PUT ${path} HTTP/1.1\r\nhost: x\r\nauthorization: Bearer ${server.token}\r\ncontent-type: application/json\r\n`;
    expect(await raw(server, `${head}content-length: ${LIMITS.bodyBytes + 1}\r\n\r\n`)).toMatch(
      /^HTTP\/1.1 413[\s\S]*"body_too_large"/,
    );
    expect(await raw(server, "nonsense\r\n\r\n")).toMatch(
      /^HTTP\/1.1 400[\s\S]*x-request-id[\s\S]*"invalid_request"/,
    );

    for (const key of Object.keys(api)) {
      const [method, template] = key.split(" ");
      const answer = await server.http(method, template.replace(/\{\w+\}/g, "x"), undefined, {
        authorization: "",
      });
      if (key === "GET /v1/health")
        expect([answer.status, answer.headers.has("x-request-id")]).toEqual([200, true]);
      else if (method === "HEAD") expect(answer.status).toBe(401);
      else expectError(answer, 401, "unauthorized", { "www-authenticate": expect.stringMatching(/^Bearer/) });
    }
    for (let guess = 0; guess < LIMITS.failedSignInsPerMinute; guess++) {
      expectError(
        await server.http("GET", path, undefined, { authorization: `Bearer ${guess}` }),
        401,
        "unauthorized",
      );
    }
    expectError(
      await server.http("GET", path, undefined, { authorization: "Bearer more" }),
      429,
      "too_many_failures",
      { "retry-after": "60" },
    );
    expect((await server.http("GET", "/metrics")).status).toBe(200);
  }
});

test("each answer fits its route's schema, each missing thing is a declared 404, and lists are paged", async () => {
  const lab = await Lab.withFleet(["a", "b"]);
  await lab.apply({ web: idleService(5, { ports: { http: "auto" } }) });
  const zones = await lab.zones();
  await lab.ok(`zone hold ${zones[0].id}`);
  const known = { ref: "latest", name: "a", zone: zones[0].id, subject: "web" };
  for (const [key, route] of Object.entries(CONTROLLER_API)) {
    const [method, template] = key.split(" ");
    if (method === "GET" && route.response && !template.includes("artifacts/")) {
      const { body } = await lab.controller.http(
        method,
        template.replace(/\{(\w+)\}/g, (_, name) => known[name]),
      );
      expect(asJson(route.response.parse(body)), key).toEqual(body);
    }
    if (route.params && !route.accepts && !/token$/.test(template)) {
      const answer = await lab.controller.http(
        method,
        template.replace(/\{\w+\}/g, "99999"),
        template.endsWith("policy") ? { policy: "active" } : undefined,
      );
      expect([answer.status, errorsOf(route).includes("not_found")], key).toEqual([404, true]);
    }
  }
  for (const list of ["zones", "sleds", "disks", "history", "blueprints"]) {
    const items = [];
    for (let page = ""; page !== null; ) {
      const answer = await lab.controller.get(
        `/v1/${list}?limit=1${page && `&page=${encodeURIComponent(page)}`}`,
      );
      expect(answer.items).toHaveLength(1);
      items.push(answer.items[0].id);
      page = answer.next_page;
    }
    expect(items).toEqual((await lab.controller.get(`/v1/${list}`)).items.map(({ id }) => id));
  }
});

test("a bug shows its request id and nothing else, and a busy server says when to come back", async () => {
  const logged = [];
  const app = createServer({ log: pino({}, { write: (line) => logged.push(line) }) });
  const route = { operation: "x", summary: "", access: "anyone" };
  addRoutes(
    app,
    new Authenticator(async () => undefined),
    { "GET /bug": route, "GET /busy": route, "GET /fine": route },
    {
      "GET /bug": () => Promise.reject(new Error("secret detail")),
      "GET /busy": async () => fail("queue_full", "Busy."),
      "GET /fine": async () => right(undefined),
    },
  );
  const bug = await app.inject("/bug");
  expect([bug.statusCode, bug.json().error_code, bug.body.includes("secret")]).toEqual([
    500,
    "internal",
    false,
  ]);
  expect(JSON.parse(logged[0])).toMatchObject({
    request_id: bug.json().request_id,
    err: { message: "secret detail" },
  });
  expect(await app.inject("/busy")).toMatchObject({ statusCode: 503, headers: { "retry-after": "1" } });
  expect((await app.inject("/fine")).statusCode).toBe(204);
});
