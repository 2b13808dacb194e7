import type { Visit } from "./visit.ts";

/** What each form does when it is posted. Each returns the path to redirect to. */
export const CHANGES: Readonly<Record<string, (visit: Visit) => Promise<string>>> = {
  "/blueprints": async (visit) => {
    const { changed, id } = await visit.call("POST /v1/blueprints", {
      body: { comment: visit.fields.comment },
    });
    return changed ? `/blueprints/${id}` : "/review";
  },
  "/target": (visit) =>
    visit.call("PUT /v1/target", { body: { ref: visit.fields.ref ?? "" } }).then(() => "/"),
  "/pause": (visit) => visit.call("PATCH /v1/settings", { body: { paused: true } }).then(() => "/"),
  "/resume": (visit) => visit.call("PATCH /v1/settings", { body: { paused: false } }).then(() => "/"),
  "/revert": async (visit) => {
    const { generation, expected_version, allow_data_loss } = visit.fields;
    await visit.call("POST /v1/reverts", {
      body: {
        generation: Number(generation),
        expected_version: Number(expected_version),
        allow_data_loss: allow_data_loss !== undefined,
      },
    });
    return "/";
  },
};
