import { readFile } from "node:fs/promises";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { isLeft } from "fp-ts/lib/Either.js";
import { type Authenticator, bearerOf } from "../../http/authenticator.ts";
import { markFailure, Refusal } from "../../http/errors.ts";
import { type Handlers, orRefuse } from "../../http/routes.ts";
import { hashToken, matchesHash } from "../../http/tokens.ts";
import type { ControllerApi } from "../../schema/api/controller-api.ts";
import type { Failure } from "../../schema/failure.ts";
import { packageFile } from "../../system/package.ts";
import { CHANGES } from "./changes.ts";
import { type Page, renderPage } from "./frame.tsx";
import { servicePage, sledPage, zonePage } from "./pages/details.tsx";
import { failurePage } from "./pages/failure.tsx";
import { fleetPage } from "./pages/fleet.tsx";
import { revertPage, whatIfPage } from "./pages/forecast.tsx";
import { comparePage, historyPage } from "./pages/history.tsx";
import { blueprintPage, reviewPage } from "./pages/review.tsx";
import { signInPage } from "./pages/sign-in.tsx";
import { Sessions } from "./session.ts";
import { Visit } from "./visit.ts";

const PAGES: Readonly<Record<string, (visit: Visit) => Promise<Page>>> = {
  "/": fleetPage,
  "/review": reviewPage,
  "/blueprints/:ref": blueprintPage,
  "/history": historyPage,
  "/compare": comparePage,
  "/revert/:generation": revertPage,
  "/what-if": whatIfPage,
  "/sleds/:name": sledPage,
  "/services/:name": servicePage,
  "/zones/:id": zonePage,
};

const ASSETS = { "console.css": "text/css", "live.js": "text/javascript", "icon.svg": "image/svg+xml" };
const MAX_FORM_BYTES = 65_536;

const PAGE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy":
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

/** People get a page for a failure. Programs, under /v1/ and at /metrics, keep their JSON. */
export function errorPage(
  request: FastifyRequest,
  reply: FastifyReply,
  failure: Failure,
): string | undefined {
  if (/^\/(v1|metrics)(\/|\?|$)/.test(request.url)) return undefined;
  reply.headers(PAGE_HEADERS);
  return renderPage(
    failure.code === "unauthorized"
      ? signInPage(request.method === "GET" ? request.url : "/")
      : failurePage(failure, request.id),
  );
}

export function addConsole(
  root: FastifyInstance,
  authenticator: Authenticator,
  handlers: Handlers<ControllerApi>,
  fleetSecret: string,
): void {
  const sessions = new Sessions(fleetSecret);
  const visitOf = async (request: FastifyRequest): Promise<Visit> => {
    const bearer = bearerOf(request.headers.authorization);
    const session = bearer ? undefined : sessions.read(request.headers.cookie);
    const caller = orRefuse(await authenticator.admit(bearer ?? session?.token, request.ip, "viewer"));
    const fields = fieldsOf(request);
    // Against forged requests: a browser sends the cookie with any site's form, but only our pages know the
    // form key.
    if (
      session &&
      request.method === "POST" &&
      !matchesHash(fields.form_key ?? "", hashToken(session.formKey))
    ) {
      throw new Refusal({
        code: "origin_refused",
        message: "That form did not come from this session's pages. Go back, reload, and try again.",
      });
    }
    return new Visit(handlers, caller, session?.formKey ?? "", fields);
  };

  // A scope of its own, so that forms are read here and never by the API.
  root.register(async (app) => {
    app.addContentTypeParser(
      "application/x-www-form-urlencoded",
      { parseAs: "string", bodyLimit: MAX_FORM_BYTES },
      async (_: FastifyRequest, text: string) => Object.fromEntries(new URLSearchParams(text)),
    );
    for (const [path, page] of Object.entries(PAGES)) {
      app.get(path, async (request, reply) => {
        const visit = await visitOf(request);
        const content = await page(visit);
        const html = renderPage(
          content,
          visit,
          Object.keys((await visit.call("GET /v1/policy")).fleet.services).sort(),
        );
        return reply.headers(PAGE_HEADERS).send(html);
      });
    }
    for (const [path, change] of Object.entries(CHANGES)) {
      app.post(path, { bodyLimit: MAX_FORM_BYTES }, async (request, reply) =>
        reply.redirect(await change(await visitOf(request)), 303),
      );
    }
    addAssets(app);
    addSignIn(app, authenticator, sessions);
  });
}

function addAssets(app: FastifyInstance): void {
  for (const [name, type] of Object.entries(ASSETS)) {
    app.get(`/assets/${name}`, async (_, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .header("cache-control", "max-age=300")
        .send(await readFile(packageFile(`controller/console/assets/${name}`))),
    );
  }
}

function addSignIn(app: FastifyInstance, authenticator: Authenticator, sessions: Sessions): void {
  const setCookie = (request: FastifyRequest, reply: FastifyReply, token?: string): FastifyReply => {
    const isTls = request.protocol === "https" || request.headers["x-forwarded-proto"] === "https";
    return reply.header("set-cookie", sessions.cookieFor(token, isTls));
  };
  app.get("/sign-in", (_, reply) => reply.headers(PAGE_HEADERS).send(renderPage(signInPage("/"))));
  app.post("/sign-in", { bodyLimit: MAX_FORM_BYTES }, async (request, reply) => {
    const { token = "", next = "/" } = fieldsOf(request);
    const admitted = await authenticator.admit(token.trim(), request.ip, "viewer");
    if (isLeft(admitted))
      return markFailure(reply, admitted.left)
        .headers(PAGE_HEADERS)
        .send(renderPage(signInPage(next, admitted.left.message)));
    // Redirects only to a path of our own, or a crafted sign-in link could send someone to another site.
    return setCookie(request, reply, token.trim()).redirect(
      /^\/(?![/\\])[!-~]*$/.test(next) ? next : "/",
      303,
    );
  });
  app.post("/sign-out", { bodyLimit: MAX_FORM_BYTES }, (request, reply) =>
    setCookie(request, reply).redirect("/sign-in", 303),
  );
}

function fieldsOf({ query, body, params }: FastifyRequest): Record<string, string | undefined> {
  const given = Object.entries({ ...(query as object), ...(body as object), ...(params as object) });
  return Object.fromEntries(given.filter((entry): entry is [string, string] => typeof entry[1] === "string"));
}
