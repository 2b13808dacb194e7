import { z } from "zod";
import { FAILURES, type FailureCode } from "../failure.ts";

export const Role = z.enum(["admin", "viewer"]).meta({ id: "Role" });
export type Role = z.infer<typeof Role>;

/** One operation. Validation, the OpenAPI document and the typed client all follow from it. */
export interface Route {
  readonly operation: string;
  readonly summary: string;
  /** The least that a caller must be. */
  readonly access: Role | "anyone";
  readonly params?: z.ZodObject;
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  /** The content type of a body that is streamed instead. */
  readonly accepts?: string;
  /** With neither this nor `produces`, the answer is 204. */
  readonly response?: z.ZodType;
  readonly produces?: string;
  /** Whether it answers 304 to a matching If-None-Match. */
  readonly conditional?: boolean;
  /** Beyond those that follow from its access and its inputs. */
  readonly errors?: readonly FailureCode[];
}

/** Keyed by method and path, as in "GET /v1/zones/{zone}". */
export type Routes = Readonly<Record<string, Route>>;

export function errorsOf(route: Route): FailureCode[] {
  const codes: FailureCode[] = [...(route.errors ?? []), "origin_refused", "internal"];
  if (route.access !== "anyone") codes.push("unauthorized", "too_many_failures", "unavailable");
  if (route.access === "admin") codes.push("forbidden");
  if (route.params || route.query || route.body) codes.push("invalid_request");
  if (route.body) codes.push("invalid_json");
  if (route.body || route.accepts) codes.push("body_too_large", "unsupported_media_type");
  return [...new Set(codes)];
}

export const ErrorBody = z
  .object({
    request_id: z.string(),
    error_code: z.enum(Object.keys(FAILURES) as [FailureCode]),
    message: z.string(),
    details: z.record(z.string(), z.unknown()).optional(),
  })
  .meta({ id: "ErrorBody" });
export type ErrorBody = z.infer<typeof ErrorBody>;

export const PageQuery = z.object({
  limit: z.int().min(1).max(10_000).default(1000),
  page: z.string().max(200).optional().describe("The next_page of the last answer."),
});

export function pageOf<T extends z.ZodType>(item: T) {
  return z.object({ items: z.array(item), next_page: z.string().nullable() });
}

export const COMMON_ROUTES = {
  "GET /v1/health": {
    operation: "get_health",
    summary: "Says that the server is up.",
    access: "anyone",
    response: z.object({ status: z.literal("ok") }),
  },
  "GET /v1/openapi.json": {
    operation: "get_openapi",
    summary: "This document.",
    access: "viewer",
    response: z.record(z.string(), z.unknown()),
  },
  "GET /metrics": {
    operation: "get_metrics",
    summary: "Metrics for Prometheus.",
    access: "viewer",
    produces: "text/plain",
  },
} as const satisfies Routes;
