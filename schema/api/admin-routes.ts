import { z } from "zod";
import { Artifact, ArtifactVersion, Integrity } from "../artifact.ts";
import { Name } from "../scalars.ts";
import { PageQuery, pageOf, Role, type Routes } from "./route.ts";
import * as view from "./views.ts";

const ofArtifact = {
  params: z.object({ name: Name, version: ArtifactVersion }),
  errors: ["not_found"],
} as const;

/** The controller's routes for what it keeps beside the fleet: artifacts, tokens and backups. */
export const ADMIN_ROUTES = {
  "GET /v1/artifacts": {
    operation: "list_artifacts",
    summary: "Stored artifacts.",
    access: "viewer",
    query: PageQuery,
    response: pageOf(Artifact),
  },
  "GET /v1/artifacts/{name}/{version}": {
    operation: "get_artifact",
    summary: "One artifact.",
    access: "viewer",
    response: Artifact,
    ...ofArtifact,
  },
  "HEAD /v1/artifacts/{name}/{version}/content": {
    operation: "head_artifact",
    summary: "Its size, and its integrity as the ETag.",
    access: "viewer",
    produces: "application/x-tar",
    ...ofArtifact,
  },
  "GET /v1/artifacts/{name}/{version}/content": {
    operation: "download_artifact",
    summary: "Its tarball.",
    access: "viewer",
    produces: "application/x-tar",
    ...ofArtifact,
  },
  "PUT /v1/artifacts/{name}/{version}/content": {
    operation: "upload_artifact",
    summary: "Stores a tarball, if it has the size and integrity that are stated.",
    access: "admin",
    params: ofArtifact.params,
    query: z.object({ integrity: Integrity, size: z.int().min(1) }),
    accepts: "application/octet-stream",
    response: Artifact,
    errors: ["invalid_artifact", "already_exists"],
  },
  "POST /v1/artifact-prunes": {
    operation: "prune_artifacts",
    summary: "Removes the artifacts that neither the policy nor a kept blueprint refers to.",
    access: "admin",
    response: z.object({ pruned: z.array(Artifact) }),
  },

  "GET /v1/tokens": {
    operation: "list_tokens",
    summary: "Named tokens.",
    access: "admin",
    query: PageQuery,
    response: pageOf(view.TokenView),
  },
  "POST /v1/tokens": {
    operation: "create_token",
    summary: "Makes a named token. Its text is shown this once.",
    access: "admin",
    body: z.strictObject({ name: Name, role: Role }),
    response: view.TokenView.extend({ token: z.string() }),
    errors: ["already_exists"],
  },
  "DELETE /v1/tokens/{name}": {
    operation: "revoke_token",
    summary: "Revokes a named token.",
    access: "admin",
    params: z.object({ name: Name }),
    errors: ["not_found"],
  },
  "GET /v1/backup": {
    operation: "get_backup",
    summary: "The whole database, as one consistent file.",
    access: "admin",
    produces: "application/gzip",
  },
  "PUT /v1/backup": {
    operation: "restore_backup",
    summary: "Fills an empty database from a backup.",
    access: "admin",
    accepts: "application/gzip",
    response: view.TargetView,
    errors: ["invalid_backup", "already_exists"],
  },
} as const satisfies Routes;
