import { z } from "zod";
import { Fleet } from "../fleet.ts";
import { spellings } from "../scalars.ts";

/** A JSON Schema of the fleet file, for editors. It takes the lenient spellings, as the reader does. */
export function fleetJsonSchema(): object {
  const schema = z.toJSONSchema(Fleet, {
    io: "input",
    target: "draft-7",
    override: ({ zodSchema, jsonSchema }) => {
      const node: Record<string, unknown> = jsonSchema;
      delete node.id;
      if (node.format === "starts_with") delete node.format;
      if (spellings.has(zodSchema)) delete node.pattern;
      if (node.type === "string" && !node.enum) node.type = ["string", "number", "boolean"];
      if (node.type === "integer" || node.type === "number") node.type = [node.type, "string"];
      if (node.additionalProperties === false) node.patternProperties = { "^(x-.*|<<|\\$schema)$": {} };
    },
  });
  return { title: "sled-planner fleet file", ...schema };
}
