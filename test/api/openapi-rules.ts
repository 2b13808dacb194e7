const SNAKE = /^[a-z][a-z0-9]*(_[a-z0-9]+)*$/;

function* nodesOf(value, path = "") {
  if (typeof value !== "object" || value === null) return;
  yield [value, path];
  for (const [key, inner] of Object.entries(value)) {
    // A default is data, and the keys of `properties` are names rather than keywords.
    if (key === "properties")
      for (const [name, schema] of Object.entries(inner)) yield* nodesOf(schema, `${path}/${name}`);
    else if (key !== "default") yield* nodesOf(inner, `${path}/${key}`);
  }
}

/** What would trip up a generator of clients, as [rule, where] pairs. */
export function* lintOpenApi(document) {
  const resolve = (schema) =>
    schema.$ref ? document.components.schemas[schema.$ref.split("/").at(-1)] : schema;
  const typesOf = (schema) => {
    const { type = [], anyOf = [], oneOf = [] } = resolve(schema);
    return [type, ...[...anyOf, ...oneOf].map(typesOf)].flat();
  };
  for (const path of Object.keys(document.paths)) {
    if (
      !path
        .replace(/\.json$/, "")
        .split("/")
        .slice(1)
        .every((part) => /^([a-z0-9]+(-[a-z0-9]+)*|\{\w+\})$/.test(part))
    )
      yield ["kebab-case paths", path];
  }
  for (const name of Object.keys(document.components.schemas))
    if (!/^([A-Z][a-z0-9]+)+$/.test(name)) yield ["PascalCase types", name];

  for (const [node, path] of nodesOf(document)) {
    const names = [...Object.keys(node.properties ?? {}), ...(node.in ? [node.name] : [])];
    const values = [...(node.enum ?? []), node.const].filter((value) => typeof value === "string");
    if (node.operationId && !SNAKE.test(node.operationId)) yield ["snake_case operations", path];
    if (names.some((name) => !SNAKE.test(name)))
      yield [node.in ? "snake_case parameters" : "snake_case properties", path];
    if (values.some((value) => !SNAKE.test(value))) yield ["snake_case values", path];
    if (names.some((name) => name.endsWith("_uuid"))) yield ["_id, never _uuid", path];
    if (new Set(typesOf(node).filter((type) => type !== "null")).size > 1) yield ["no unlike unions", path];
    if (/responses\/2\d\d\/content\/application\/json\/schema$/.test(path) && typesOf(node).includes("null"))
      yield ["204, not null", path];
    if (/`|\{@\w|<\/?\w+>|\w::\w/.test(`${node.description} ${node.summary}`)) yield ["no markup", path];
  }
}
