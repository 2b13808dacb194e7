import { z } from "zod";
import { groupBy, sortedEntries } from "../base/records.ts";
import { ErrorBody, errorsOf, type Route, type Routes } from "../schema/api/route.ts";
import { FAILURES } from "../schema/failure.ts";

type Json = Record<string, unknown>;

/** The OpenAPI document of a server, from the same schemas that it validates with. */
export function openApiOf(title: string, routes: Routes): Json {
  const components: Json = {};
  const convert = (schema: z.ZodType): Json => {
    // Inside a wrapper, so that a named schema becomes a reference even at the top.
    const whole = JSON.stringify(
      z.toJSONSchema(z.object({ inner: schema }), { io: "input", override: dropNoise }),
    );
    const { properties, $defs } = JSON.parse(whole.replaceAll("#/$defs/", "#/components/schemas/"));
    Object.assign(components, $defs);
    return properties.inner;
  };
  const paths: Record<string, Json> = {};
  for (const [key, route] of Object.entries(routes)) {
    const [method = "", path = ""] = key.split(" ");
    paths[path] = { ...paths[path], [method.toLowerCase()]: operationOf(route, convert) };
  }
  return {
    openapi: "3.1.0",
    info: { title, version: "1" },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      schemas: Object.fromEntries(sortedEntries(components)),
    },
  };
}

function dropNoise({ jsonSchema }: { jsonSchema: Json }): void {
  delete jsonSchema.id;
  if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
  if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
  if (jsonSchema.format === "date-time") delete jsonSchema.pattern;
  if (jsonSchema.format === "starts_with") delete jsonSchema.format;
}

function operationOf(route: Route, convert: (schema: z.ZodType) => Json): Json {
  const content = (schema: z.ZodType | undefined, type: string | undefined): Json | undefined =>
    schema
      ? { "application/json": { schema: convert(schema) } }
      : type
        ? { [type]: { schema: { type: "string", contentMediaType: type } } }
        : undefined;
  const parameters = (["path", "query"] as const).flatMap((place) =>
    Object.entries<z.ZodType>((place === "path" ? route.params : route.query)?.shape ?? {}).map(
      ([name, schema]) => ({
        name,
        in: place,
        required: !schema.safeParse(undefined).success,
        schema: convert(schema),
      }),
    ),
  );
  const request = content(route.body, route.accepts);
  const answer = content(route.response, route.produces);
  const failures = [...groupBy(errorsOf(route), (code) => FAILURES[code].status)].map(([status, codes]) => [
    status,
    {
      description: codes.map((code) => `${code}: ${FAILURES[code].meaning}`).join(" "),
      content: content(ErrorBody, undefined),
    },
  ]);
  return {
    operationId: route.operation,
    summary: route.summary,
    ...(route.access === "anyone" && { security: [] }),
    ...(parameters.length > 0 && { parameters }),
    ...(request && { requestBody: { required: true, content: request } }),
    responses: {
      ...(answer ? { 200: { description: "Done.", content: answer } } : { 204: { description: "Done." } }),
      ...(route.conditional && { 304: { description: "Unchanged since the ETag that was sent." } }),
      ...Object.fromEntries(failures),
    },
  };
}
