import openApiToTypes, { astToString } from "openapi-typescript";

export async function typesFor(document) {
  return astToString(await openApiToTypes(document, { defaultNonNullable: false }));
}
