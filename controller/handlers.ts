import { right } from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { compareText, lookup } from "../base/records.ts";
import { listArtifacts } from "../db/artifacts.ts";
import { restoreBackup, streamBackup } from "../db/backup.ts";
import { updateSettings } from "../db/heads.ts";
import { readSnapshot } from "../db/snapshot.ts";
import { commonHandlers, type Handlers, Raw } from "../http/routes.ts";
import { secretFingerprint, sledToken } from "../http/tokens.ts";
import type { Order } from "../planner/policy/change-policy.ts";
import { CONTROLLER_API, type ControllerApi } from "../schema/api/controller-api.ts";
import { notFound } from "../schema/failure.ts";
import { spool } from "../system/spool.ts";
import type { Context } from "./context.ts";
import { createAdoption } from "./operations/adoption.ts";
import { downloadArtifact, getArtifact, pruneUnused, refOf, uploadArtifact } from "./operations/artifacts.ts";
import * as blueprints from "./operations/blueprints.ts";
import { executeTarget, runRound } from "./operations/execution.ts";
import { explain } from "./operations/explain.ts";
import { createForecast } from "./operations/forecasts.ts";
import { holdZone, releaseZone } from "./operations/holds.ts";
import { collectAndSummarize, getCollection, observe } from "./operations/inventory.ts";
import { pageOfSorted } from "./operations/paging.ts";
import { createBlueprint } from "./operations/planning.ts";
import { expungeZone, getPolicy, giveOrder, revertTo, setSledPolicy } from "./operations/policy.ts";
import { diskViews, sledViews } from "./operations/sleds.ts";
import { statusOf } from "./operations/status.ts";
import { getTarget, pageOfHistory, promoteByRef } from "./operations/target.ts";
import { createToken, revokeToken, tokenViews } from "./operations/tokens.ts";
import { discover, pageOfZones, readZoneLog, viewOfZone } from "./operations/zones.ts";

/** Which operation answers each route. */
export function controllerHandlers(context: Context): Handlers<ControllerApi> {
  const { store, metrics, fleetSecret } = context;
  const stored = () => readSnapshot(store);
  /**
   * Only a list's first page may collect anew. Later pages read the stored inventory, so that they agree
   * with it.
   */
  const observed = (page?: string) => (page ? stored() : observe(context));
  const order = (by: { name: string }, given: Order, version?: number) =>
    giveOrder(context, by.name, () => TE.right(given), version)();
  return {
    ...commonHandlers("Planner controller", CONTROLLER_API, async () =>
      metrics.read(await statusOf(context, await stored(), false)),
    ),
    "GET /v1/status": async () => right(await statusOf(context, await observed())),

    "GET /v1/policy": async () => right(await getPolicy(context)),
    "PUT /v1/policy": ({ body, caller }) =>
      order(
        caller,
        { kind: "set_fleet", fleet: body.fleet, allowDataLoss: body.allow_data_loss },
        body.expected_version,
      ),
    "POST /v1/reverts": ({ body, caller }) => revertTo(context, caller.name, body)(),
    "POST /v1/forecasts": ({ body, caller }) => createForecast(context, body, caller.role === "admin")(),

    "POST /v1/collections": async () => right(await collectAndSummarize(context)),
    "GET /v1/collections/{ref}": ({ params }) => getCollection(context, params.ref)(),

    "POST /v1/blueprints": async ({ body, caller }) => {
      const wishes = { creator: caller.name, comment: body.comment, rebalance: body.rebalance };
      return body.adopt
        ? createAdoption(context, wishes, body.allow_data_loss)()
        : createBlueprint(context, await stored(), wishes)();
    },
    "GET /v1/blueprints": async ({ query }) => right(await blueprints.pageOfBlueprints(context, query)),
    "GET /v1/blueprints/{ref}": ({ params }) =>
      pipe(
        blueprints.loadByRef(context, params.ref),
        TE.map(({ blueprint }) => blueprint),
      )(),
    "GET /v1/blueprints/{ref}/summary": ({ params }) => blueprints.summarizeBlueprint(context, params.ref)(),
    "GET /v1/blueprints/{ref}/check": ({ params }) => blueprints.checkBlueprint(context, params.ref)(),
    "GET /v1/blueprints/{ref}/replay": ({ params }) => blueprints.replayBlueprint(context, params.ref)(),
    "GET /v1/diff": ({ query }) => blueprints.getDiff(context, query)(),
    "GET /v1/patch": ({ query }) => blueprints.getPatch(context, query)(),

    "GET /v1/target": async () => right(await getTarget(context)),
    "PUT /v1/target": ({ body, caller }) => promoteByRef(context, body.ref, caller.name, body.comment)(),
    "PATCH /v1/settings": async ({ body, caller }) => {
      const settings = await updateSettings(store, body);
      context.log.info({ ...settings, by: caller.name }, "settings changed");
      context.announce("settings");
      return right(settings);
    },
    "GET /v1/history": async ({ query }) => right(await pageOfHistory(context, query)),
    "POST /v1/executions": async () => executeTarget(context, await stored(), "asked")(),
    "POST /v1/rounds": ({ body, query, caller }) =>
      runRound(
        context,
        {
          creator: caller.name,
          comment: body.comment,
          rebalance: body.rebalance,
          asked_ms: query.waited_ms === undefined ? undefined : Date.now() - query.waited_ms,
        },
        body.expected_version,
      )(),

    "GET /v1/sleds": async ({ query }) => {
      const views = await sledViews(context, await observed(query.page), (name) => name > (query.page ?? ""));
      return right(pageOfSorted(views, query, ({ name }) => name));
    },
    "GET /v1/sleds/{name}": async ({ params }) => {
      const snapshot = await observed();
      const [view] = await sledViews(context, snapshot, (name) => name === params.name);
      return view ? right(view) : notFound("sled", params.name, Object.keys(snapshot.policy.sleds));
    },
    "PUT /v1/sleds/{name}/policy": ({ params, body, caller }) =>
      setSledPolicy(context, caller.name, params.name, body)(),
    "POST /v1/sleds/{name}/readmit": ({ params, caller }) =>
      order(caller, { kind: "readmit", sled: params.name }),
    "GET /v1/sleds/{name}/token": async ({ params: { name }, query }) => {
      const token_version =
        query.token_version ?? lookup((await stored()).policy.sleds, name)?.spec.token_version ?? 1;
      return right({ sled: name, token_version, token: sledToken(fleetSecret, name, token_version) });
    },
    "GET /v1/disks": async ({ query }) => {
      const snapshot = await observed(query.page);
      if (query.sled && !lookup(snapshot.policy.sleds, query.sled))
        return notFound("sled", query.sled, Object.keys(snapshot.policy.sleds));
      return right(
        pageOfSorted(diskViews(snapshot, query.sled), query, ({ sled, name }) => `${sled} ${name}`),
      );
    },
    "POST /v1/sleds/{name}/disks/{disk}/expunge": ({ params, caller }) =>
      order(caller, { kind: "expunge_disk", sled: params.name, disk: params.disk }),
    "POST /v1/services/{name}/restart": ({ params, caller }) =>
      order(caller, { kind: "restart", service: params.name }),

    "GET /v1/zones": async ({ query }) => pageOfZones(await observed(query.page), query),
    "GET /v1/zones/{zone}": async ({ params }) => viewOfZone(await observed(), params.zone),
    "GET /v1/zones/{zone}/logs": async ({ params, query }) =>
      readZoneLog(context, await stored(), params.zone, query.lines)(),
    "POST /v1/zones/{zone}/expunge": ({ params, caller }) => expungeZone(context, caller.name, params.zone)(),
    "POST /v1/zones/{zone}/holds": ({ params, body }) => holdZone(context, params.zone, body.note)(),
    "POST /v1/zones/{zone}/release": ({ params, body }) => releaseZone(context, params.zone, body.hold_id)(),
    "GET /v1/claims": async ({ query }) => {
      const keyOf = ({ kind, key }: { kind: string; key: string }): string => `${kind} ${key}`;
      return right(
        pageOfSorted(
          (await stored()).claims.toSorted((a, b) => compareText(keyOf(a), keyOf(b))),
          query,
          keyOf,
        ),
      );
    },
    "GET /v1/explanations/{subject}": async ({ params }) =>
      explain(context, await observed(), params.subject)(),
    "GET /v1/discovery": async ({ query }) => right(discover(await observed(), query)),

    "GET /v1/artifacts": async ({ query }) =>
      right(
        pageOfSorted(
          (await listArtifacts(store)).sort((a, b) => compareText(refOf(a), refOf(b))),
          query,
          refOf,
        ),
      ),
    "GET /v1/artifacts/{name}/{version}": ({ params }) => getArtifact(context, params)(),
    "HEAD /v1/artifacts/{name}/{version}/content": ({ params }) => downloadArtifact(context, params, false)(),
    "GET /v1/artifacts/{name}/{version}/content": ({ params }) => downloadArtifact(context, params, true)(),
    "PUT /v1/artifacts/{name}/{version}/content": ({ params, query, body, caller }) =>
      uploadArtifact(context, { ...params, ...query, creator: caller.name }, body)(),
    "POST /v1/artifact-prunes": async () => right({ pruned: await pruneUnused(context) }),

    "GET /v1/tokens": async ({ query }) =>
      right(pageOfSorted(await tokenViews(context), query, ({ name }) => name)),
    "POST /v1/tokens": ({ body, caller }) => createToken(context, body, caller.name)(),
    "DELETE /v1/tokens/{name}": ({ params, caller }) => revokeToken(context, params.name, caller.name)(),
    "GET /v1/backup": async () => right(new Raw(await spool(streamBackup(store)))),
    "PUT /v1/backup": ({ body }) =>
      pipe(
        async () => restoreBackup(store, await spool(body), secretFingerprint(fleetSecret)),
        TE.tapIO(() => () => context.announce("policy")),
        TE.flatMapTask(() => () => getTarget(context)),
      )(),
  };
}
