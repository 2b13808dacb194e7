import { isLeft } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { suggestion } from "../../base/text.ts";
import { millisecondsOf } from "../../base/units.ts";
import { InnerPath } from "../artifact.ts";
import type { Fleet } from "../fleet.ts";
import { LIMITS } from "../limits.ts";
import type { Path, Problem } from "../problem.ts";
import { type ServiceSpec, storesData } from "../service.ts";
import { type Piece, parseTemplate } from "./template.ts";
import { userDataOf } from "./user-data.ts";
import { CHANGE_VARIABLES, portVariable, VARIABLE_REFERENCE, zoneVariables } from "./zone-variables.ts";

/** Settings of one service that do not fit each other, or name what the fleet lacks. */
export function* serviceProblems(spec: ServiceSpec, fleet: Fleet): Generator<Problem> {
  yield* shapeProblems(spec);
  yield* portProblems(spec);
  yield* healthProblems(spec);
  yield* variableProblems(spec);
  yield* templateProblems(spec, fleet);
  if (spec.pool !== undefined) yield* unknown(["pool"], "pool", spec.pool, fleet.pools);
  for (const [index, name] of spec.after.entries())
    yield* unknown(["after", index], "service", name, fleet.services);
}

function* unknown(
  path: Path,
  what: string,
  name: string,
  known: Record<string, unknown>,
): Generator<Problem> {
  if (Object.hasOwn(known, name)) return;
  yield {
    path,
    message: `names a ${what} "${name}" that is not defined.${suggestion(name, Object.keys(known))}`,
  };
}

function* shapeProblems(spec: ServiceSpec): Generator<Problem> {
  if ((spec.replicas === undefined) === (spec.per === undefined)) {
    yield { path: [], message: 'needs exactly one of "replicas" and "per"' };
  }
  if (!spec.command && !spec.wasm) yield { path: ["command"], message: "is missing" };
  if (spec.command?.[0] === "") yield { path: ["command"], message: "must name a program" };
  if (spec.wasm && (spec.command || !spec.artifact))
    yield { path: ["wasm"], message: 'needs an "artifact" to be in, and takes the place of "command"' };
  if (spec.wasm && !InnerPath.safeParse(spec.wasm[0]).success)
    yield { path: ["wasm"], message: "must start with a path inside the artifact" };
  const dataField = spec.user_data === undefined ? "user_data_base64" : "user_data";
  const dataBytes = userDataOf(spec)?.length ?? 0;
  if (spec.user_data !== undefined && spec.user_data_base64 !== undefined)
    yield { path: [dataField], message: 'and "user_data_base64" cannot both be given' };
  if (dataBytes > LIMITS.userDataBytes)
    yield {
      path: [dataField],
      message: `has ${dataBytes} bytes; the limit is ${LIMITS.userDataBytes} (32 KiB)`,
    };
  for (const key of ["quorum", "replace_after", "max_per_sled"] as const) {
    if (spec.per && spec[key] !== undefined) yield { path: [key], message: 'needs "replicas", not "per"' };
  }
  if (millisecondsOf(spec.update.deadline) <= millisecondsOf(spec.update.min_healthy)) {
    yield {
      path: ["update", "deadline"],
      message: `must be longer than min_healthy (${spec.update.min_healthy})`,
    };
  }
}

function* portProblems({ ports, quorum }: ServiceSpec): Generator<Problem> {
  const taken = new Map<string, string>();
  for (const [name, choice] of Object.entries(ports)) {
    for (const key of choice === "auto" ? [portVariable(name)] : [portVariable(name), choice]) {
      const twin = taken.get(key);
      if (twin) yield { path: ["ports", name], message: `and "${twin}" would both be ${key}` };
      taken.set(key, name);
    }
  }
  if (quorum) yield* unknown(["quorum", "port"], "port", quorum.port, ports);
}

function* healthProblems({ health, ports }: ServiceSpec): Generator<Problem> {
  if (!health) return;
  if ([health.http, health.tcp, health.command].filter((kind) => kind !== undefined).length !== 1) {
    yield { path: ["health"], message: 'needs exactly one of "http", "tcp" and "command"' };
  }
  for (const key of ["port", "tcp"] as const) {
    const name = health[key];
    if (name !== undefined) yield* unknown(["health", key], "port", name, ports);
  }
  if (health.http && !health.port && Object.keys(ports).length !== 1) {
    yield { path: ["health"], message: 'needs "port", the name of the port to check' };
  }
  for (const key of ["interval", "timeout"] as const) {
    const ms = millisecondsOf(health[key]);
    if (ms < 10 || ms > 86_400_000) yield { path: ["health", key], message: "must be from 10ms to 1d" };
  }
}

function* variableProblems(spec: ServiceSpec): Generator<Problem> {
  const ours = zoneVariables(spec, storesData(spec));
  for (const part of ["env", "secret_env"] as const) {
    for (const name of Object.keys(spec[part])) {
      if (ours.includes(name)) yield { path: [part, name], message: "is set by the agent" };
      if (part === "secret_env" && Object.hasOwn(spec.env, name)) {
        yield { path: [part, name], message: 'is in "env" too' };
      }
    }
  }
  const changing = [...ours, ...CHANGE_VARIABLES];
  const uses: [Path, object | undefined, string[]][] = [
    [["command"], spec.command, ours],
    [["wasm"], spec.wasm, ours],
    [["env"], spec.env, ours],
    [["health", "command"], spec.health?.command, ours],
    [["quorum", "list"], spec.quorum?.list, ours],
    [["quorum", "add"], spec.quorum?.add, changing],
    [["quorum", "remove"], spec.quorum?.remove, changing],
  ];
  for (const [path, texts = [], known] of uses) {
    for (const [key, text] of Object.entries<string>(texts as Record<string, string>)) {
      for (const [, name = ""] of text.matchAll(VARIABLE_REFERENCE)) {
        if (known.includes(name) || Object.hasOwn(spec.env, name) || Object.hasOwn(spec.secret_env, name))
          continue;
        yield {
          path: [...path, Array.isArray(texts) ? Number(key) : key],
          message: `uses ${name}, which this service's zones do not have.${suggestion(name, known)}`,
        };
      }
    }
  }
}

function* templateProblems(spec: ServiceSpec, { services }: Fleet): Generator<Problem> {
  for (const [name, file] of Object.entries(spec.files)) {
    const path = ["files", name, "template"];
    const template = parseTemplate(file.template);
    if (isLeft(template)) {
      yield { path, message: template.left };
      continue;
    }
    for (const node of template.right) {
      if (node.kind !== "loop") {
        yield* unknownPorts(path, [node], spec);
        continue;
      }
      yield* unknown(path, "service", node.service, services);
      yield* unknownPorts(path, node.body, lookup(services, node.service));
      yield* unknownPorts(path, node.otherwise, spec);
    }
  }
}

function* unknownPorts(path: Path, pieces: readonly Piece[], owner?: ServiceSpec): Generator<Problem> {
  for (const piece of pieces) {
    if (owner && piece.kind === "port") yield* unknown(path, "port", piece.port, owner.ports);
  }
}
