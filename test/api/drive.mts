// Compiled by a test, against types that it has just generated.
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

function dataOf<T>({ data, error }: { data?: T; error?: { message: string } }): T {
  if (data === undefined) throw new Error(error?.message);
  return data;
}

export async function drive(baseUrl: string, token: string, agent: string, command: string[]) {
  const client = createClient<paths>({ baseUrl, headers: { authorization: `Bearer ${token}` } });
  const fleet = {
    sleds: { a: { agent } },
    services: { web: { replicas: 1, command, ports: { http: "auto" } } },
  };
  dataOf(await client.PUT("/v1/policy", { body: { fleet } }));
  dataOf(await client.POST("/v1/collections"));
  const { id } = dataOf(await client.POST("/v1/blueprints", { body: { comment: "generated" } }));
  const { summary } = dataOf(await client.GET("/v1/diff", { params: { query: { to: id } } }));
  if (summary.add !== 1) throw new Error("the diff should add one zone");
  dataOf(await client.PUT("/v1/target", { body: { ref: id } }));
  dataOf(await client.POST("/v1/executions"));
  return dataOf(await client.GET("/v1/zones", { params: { query: { service: "web" } } })).items[0];
}
