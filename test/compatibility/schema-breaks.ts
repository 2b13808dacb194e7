import { isDeepStrictEqual } from "node:util";

// Compares two JSON Schemas of one value. A program either sends that value, and then all that was
// accepted must still be, or receives it, and then all that it could count on must still be there.
// New fields, new values of an enum and new variants of a tagged union are allowed both ways.

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];
const INNER_SCHEMAS = ["items", "additionalProperties", "propertyNames"];
const UNDERSTOOD = new Set([
  ...LOWER_BOUNDS,
  ...UPPER_BOUNDS,
  ...INNER_SCHEMAS,
  ...["type", "enum", "const", "properties", "patternProperties", "required", "anyOf", "oneOf"],
  ...["title", "description", "id", "$schema", "$defs", "definitions"],
]);

/**
 * What would break a program, one line each. `documents` are where the two schemas' references lead,
 * if that is not into the schemas themselves.
 */
export function schemaBreaks(released, today, use, path, documents = { released, today }) {
  return [...compare(released, today, path, { use, documents, enclosing: [] })];
}

function* compare(releasedSchema, todaySchema, path, scope) {
  const was = resolve(releasedSchema, scope.documents.released);
  const is = resolve(todaySchema, scope.documents.today);
  // A schema may contain itself.
  const refs = releasedSchema.$ref && todaySchema.$ref && `${releasedSchema.$ref} ${todaySchema.$ref}`;
  if (refs && scope.enclosing.includes(refs)) return;
  const inner = { ...scope, enclosing: [...scope.enclosing, refs] };
  if (was.default !== undefined && !isDeepStrictEqual(was.default, is.default)) {
    const isExtended = isObject(was.default) && isObject(is.default);
    const kept =
      isExtended && Object.fromEntries(Object.keys(was.default).map((key) => [key, is.default[key]]));
    if (!isDeepStrictEqual(was.default, kept)) yield `${path} has another default`;
  }
  const [before, after] = [variantsOf(was, scope.documents.released), variantsOf(is, scope.documents.today)];
  if (before.length > 1 || after.length > 1) yield* compareUnions(before, after, path, inner);
  else yield* compareSingle(before[0], after[0], path, inner);
}

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

function resolve(schema, document) {
  if (schema === true) return {};
  const { $ref, allOf, ...own } = schema;
  const named = $ref
    ?.split("/")
    .slice(1)
    .reduce((parent, key) => parent[key], document);
  const bases = [...(named ? [named] : []), ...(allOf ?? [])];
  return Object.assign({}, ...bases.map((base) => resolve(base, document)), own);
}

function variantsOf(schema, document) {
  if (Array.isArray(schema.type)) return schema.type.map((type) => ({ ...schema, type }));
  const { anyOf, oneOf, ...shared } = schema;
  const members = anyOf ?? oneOf;
  return members?.flatMap((it) => variantsOf({ ...shared, ...resolve(it, document) }, document)) ?? [schema];
}

/** A variant's tag if it has one, else its type. */
function nameOf({ type, properties = {} }) {
  return Object.values(properties).find((property) => property.const !== undefined)?.const ?? type;
}

function* compareUnions(before, after, path, scope) {
  for (const variant of before) {
    const attempts = after
      .filter((other) => nameOf(other) === nameOf(variant))
      .map((other) => [...compareSingle(variant, other, `${path}<${nameOf(variant)}>`, scope)]);
    if (attempts.length === 0) yield `${path} can no longer be ${nameOf(variant)}`;
    else if (attempts.every((breaks) => breaks.length > 0)) yield* attempts[0];
  }
  if (scope.use !== "received") return;
  for (const { type } of after) {
    if (!before.some((variant) => variant.type === type)) yield `${path} can now be ${type}`;
  }
}

function* compareSingle(was, is, path, scope) {
  const isSent = scope.use === "sent";
  const [narrow, wide] = isSent ? [was.type, is.type] : [is.type, was.type];
  if (wide !== undefined && narrow !== wide && !(narrow === "integer" && wide === "number")) {
    yield `${path} was ${was.type}, and is ${is.type}`;
    return;
  }
  yield* compareValues(was, is, path, isSent);
  if (isSent) yield* compareLimits(was, is, path);
  yield* compareFields(was, is, path, scope);
  for (const key of INNER_SCHEMAS) {
    if (was[key] === false || (was[key] === undefined && is[key] === undefined)) continue;
    if (is[key] !== false) yield* compare(was[key] ?? {}, is[key] ?? {}, `${path}[]`, scope);
    else if (isSent || was[key]) yield `${path} no longer allows other keys`;
  }
}

function* compareValues(was, is, path, isSent) {
  const valuesOf = (schema) => schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  const [before, after] = [valuesOf(was), valuesOf(is)];
  if (!after) return;
  if (!before && isSent) yield `${path} now takes only some values`;
  for (const value of before ?? []) if (!after.includes(value)) yield `${path} can no longer be ${value}`;
}

function* compareLimits(was, is, path) {
  for (const key of LOWER_BOUNDS) if (is[key] > (was[key] ?? -Infinity)) yield `${path} has a higher ${key}`;
  for (const key of UPPER_BOUNDS) if (is[key] < (was[key] ?? Infinity)) yield `${path} has a lower ${key}`;
  // Whether one pattern takes all that another does is for a person to say, so any change is reported.
  for (const key of Object.keys(is)) {
    if (key !== "default" && !UNDERSTOOD.has(key) && !isDeepStrictEqual(was[key], is[key]))
      yield `${path} has another ${key}`;
  }
}

function* compareFields(was, is, path, scope) {
  for (const group of ["properties", "patternProperties"]) {
    for (const [name, field] of Object.entries(was[group] ?? {})) {
      if (is[group]?.[name] === undefined) yield `${path}.${name} is gone`;
      else yield* compare(field, is[group][name], `${path}.${name}`, scope);
    }
  }
  const [before, after] = [was.required ?? [], is.required ?? []];
  if (scope.use === "sent") {
    for (const name of after) if (!before.includes(name)) yield `${path}.${name} is now required`;
  } else {
    for (const name of before)
      if (is.properties?.[name] && !after.includes(name)) yield `${path}.${name} may now be absent`;
  }
}
