import { Readable } from "node:stream";
import { right } from "fp-ts/lib/Either.js";
import type { ArtifactStore } from "../artifacts/context.ts";
import type { Session } from "./session.ts";

/** The controller's artifacts. It is not contacted until the first call. */
export function artifactStore(session: Session): ArtifactStore {
  return {
    find: async (params) => {
      const answer = await (await session.link()).call("GET /v1/artifacts/{name}/{version}", { params });
      return answer._tag === "Left" && answer.left.code === "not_found" ? right(undefined) : answer;
    },
    upload: async (params, query, bytes) =>
      (await session.link()).call("PUT /v1/artifacts/{name}/{version}/content", {
        params,
        query,
        headers: { "content-type": "application/octet-stream" },
        stream: Readable.from(bytes, { objectMode: false }),
      }),
    download: async (params) =>
      (await session.link()).download("GET /v1/artifacts/{name}/{version}/content", { params }),
  };
}
