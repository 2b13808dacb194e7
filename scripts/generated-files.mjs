import { readFileSync } from "node:fs";
import { z } from "zod";
import { COMMANDS, GLOBAL_OPTIONS } from "../dist/cli/commands.js";
import { openApiOf } from "../dist/http/openapi.js";
import { AGENT_API } from "../dist/schema/api/agent-api.js";
import { CONTROLLER_API } from "../dist/schema/api/controller-api.js";
import { FAILURES } from "../dist/schema/failure.js";
import { SledSpec } from "../dist/schema/fleet.js";
import { fleetJsonSchema } from "../dist/schema/fleet-file/json-schema.js";
import { ServiceSpec } from "../dist/schema/service.js";
import { COMMANDS as SCRIPT_COMMANDS } from "../dist/simulator/script/run-script.js";

const json = (value) => `${JSON.stringify(value, null, 2)}\n`;
const code = (text) => `\`${text}\``;

function table(headings, rows) {
  return [headings, headings.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => String(cell).replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");
}

function optionRows(options) {
  return options.map(({ flags, does, env, choices, required, repeatable, default: fallback }) => [
    code(flags),
    [
      does,
      choices?.join(", "),
      fallback && `default: ${code(fallback)}`,
      required && "required",
      repeatable && "may be repeated",
      env && `or ${code(env)}`,
    ]
      .filter(Boolean)
      .join("; "),
  ]);
}

function commandsText() {
  return COMMANDS.map(({ usage, does, example, options }) =>
    [
      `### ${code(usage)}`,
      `${does}. Example: ${code(`planner ${example}`)}`,
      options && table(["Option", "Meaning"], optionRows(options)),
    ]
      .filter(Boolean)
      .join("\n\n"),
  ).join("\n\n");
}

function settingRows({ properties }, prefix = "") {
  return Object.entries(properties).flatMap(([key, field]) => {
    const inner = field.properties ? field : field.additionalProperties;
    const hasDefault = field.default !== undefined && typeof field.default !== "object";
    const own = field.description
      ? [[code(prefix + key), hasDefault ? code(field.default) : "", field.description]]
      : [];
    return [
      ...own,
      ...(inner?.properties ? settingRows(inner, `${prefix}${key}.${inner === field ? "" : "NAME."}`) : []),
    ];
  });
}

/** With each named schema in the place of its reference. */
function flatSchemaOf(schema) {
  const whole = z.toJSONSchema(z.object({ inner: schema }), { io: "input" });
  const inline = (_, value) =>
    value?.$ref ? { ...whole.$defs[value.$ref.split("/").at(-1)], ...value, $ref: undefined } : value;
  return JSON.parse(JSON.stringify(whole.properties.inner, inline));
}

const settings = (schema) => table(["Setting", "Default", "Meaning"], settingRows(flatSchemaOf(schema)));
const routes = (api) =>
  table(
    ["Route", "Needs", "Does"],
    Object.entries(api).map(([key, { access, summary }]) => [code(key), access, summary]),
  );

const SECTIONS = {
  "docs/commands.md": {
    "global-options": () => table(["Option", "Meaning"], optionRows(GLOBAL_OPTIONS)),
    commands: commandsText,
  },
  "docs/fleet-file.md": {
    "sled-settings": () => settings(SledSpec),
    "service-settings": () => settings(ServiceSpec),
  },
  "docs/api.md": {
    "controller-routes": () => routes(CONTROLLER_API),
    "agent-routes": () => routes(AGENT_API),
    errors: () =>
      table(
        ["Status", "Code", "Meaning"],
        Object.entries(FAILURES).map(([name, { status, meaning }]) => [status, code(name), meaning]),
      ),
  },
  "docs/simulator.md": {
    "script-commands": () =>
      table(
        ["Command", "Does"],
        Object.entries(SCRIPT_COMMANDS).map(([name, { usage, does }]) => [
          code(`${name} ${usage}`.trim()),
          does,
        ]),
      ),
  },
};

/** A page keeps its own prose. Only what stands between a pair of markers is replaced. */
function filled(path, sections) {
  return Object.entries(sections).reduce(
    (text, [name, make]) => {
      const markers = new RegExp(`(<!-- generated: ${name} -->\\n)[\\s\\S]*?(<!-- end -->)`);
      if (!markers.test(text)) throw new Error(`${path} has no place for ${name}`);
      return text.replace(markers, (_, start, end) => `${start}${make()}\n${end}`);
    },
    readFileSync(path, "utf8"),
  );
}

export function generatedFiles() {
  return {
    "schema/openapi/controller.json": json(openApiOf("Planner controller", CONTROLLER_API)),
    "schema/openapi/agent.json": json(openApiOf("Planner agent", AGENT_API)),
    "schema/fleet.schema.json": json(fleetJsonSchema()),
    ...Object.fromEntries(Object.entries(SECTIONS).map(([path, sections]) => [path, filled(path, sections)])),
  };
}
