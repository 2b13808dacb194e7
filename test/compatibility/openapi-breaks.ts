import { schemaBreaks } from "./schema-breaks.ts";

/** What would break a client that was written against the released document, one line each. */
export function openApiBreaks(released, today) {
  const documents = { released, today };
  const routes = Object.entries(released.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, was]) => {
      const [route, is] = [`${method.toUpperCase()} ${path}`, today.paths[path]?.[method]];
      return is ? [...operationBreaks(was, is, route, documents)] : `${route} is gone`;
    }),
  );
  // A generated client names its types after these.
  const names = Object.keys(released.components.schemas).filter((name) => !today.components.schemas[name]);
  return [...routes, ...names.map((name) => `the type ${name} is gone`)];
}

function* operationBreaks(was, is, route, documents) {
  if (was.operationId !== is.operationId) yield `${route} has another operation id`;
  if (was.security?.length === 0 && is.security?.length !== 0) yield `${route} now needs a token`;
  yield* schemaBreaks(parametersOf(was), parametersOf(is), "sent", `${route} parameters`, documents);
  if (!was.requestBody && is.requestBody?.required) yield `${route} now needs a body`;
  yield* contentBreaks(was.requestBody, is.requestBody, "sent", `${route} body`, documents);
  for (const [status, answer] of Object.entries(was.responses)) {
    const now = is.responses[status];
    if (!now) {
      yield `${route} no longer answers ${status}`;
      continue;
    }
    for (const code of errorCodesOf(answer))
      if (!errorCodesOf(now).includes(code)) yield `${route} no longer answers ${status} ${code}`;
    yield* contentBreaks(answer, now, "received", `${route} ${status}`, documents);
  }
}

/** As the schema of one object. */
function parametersOf({ parameters = [] }) {
  const keyOf = (parameter) => `${parameter.in}.${parameter.name}`;
  return {
    properties: Object.fromEntries(parameters.map((parameter) => [keyOf(parameter), parameter.schema])),
    required: parameters.filter(({ required }) => required).map(keyOf),
  };
}

function* contentBreaks(was, is, use, path, documents) {
  for (const [type, { schema }] of Object.entries(was?.content ?? {})) {
    if (is?.content?.[type]) yield* schemaBreaks(schema, is.content[type].schema, use, path, documents);
    else yield `${path} is no longer ${type}`;
  }
}

const errorCodesOf = ({ description }) => description.match(/\b[a-z_]+(?=: )/g) ?? [];
