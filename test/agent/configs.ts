import { randomUUID } from "node:crypto";
import { digestOf } from "../../base/digest.ts";
import { revisionOf, ServiceSpec } from "../../schema/service.ts";
import { until } from "../support/waiting.ts";

const SLED_ID = randomUUID();

/** A zone, with its service's settings beside it. */
export function zoneOf(spec = {}, extra = {}) {
  return { id: randomUUID(), spec: { command: ["sleep", "600"], ...spec }, ...extra };
}

export function configOf(generation, zones, extra = {}) {
  const revisions = {};
  const listed = zones.map(({ spec, ...zone }) => {
    const revision = revisionOf(ServiceSpec.parse(spec), 0);
    revisions[digestOf(revision)] = revision;
    return { service: "test", address: "127.0.0.1", ports: {}, revision: digestOf(revision), ...zone };
  });
  return { format: 1, sled_id: SLED_ID, sled_name: "a", generation, zones: listed, revisions, ...extra };
}

export const put = (agent, config, headers) => agent.http("PUT", "/v1/config", config, headers);
export const shell = (script) => ["sh", "-c", script];

export async function reportOn(agent, zone) {
  return (await agent.get("/v1/inventory")).zones.find(({ id }) => id === zone.id);
}

/** Waits for a zone's report to pass a test, by default that it runs. */
export function untilZone(agent, zone, test = ({ state }) => state === "running") {
  return until(async () => {
    const report = await reportOn(agent, zone);
    return report && test(report) && report;
  });
}

export const untilGone = (agent, zone) => until(async () => !(await reportOn(agent, zone)));

export function untilOutput(agent, zone, pattern) {
  return until(async () => {
    const { output } = await agent.get(`/v1/zones/${zone.id}/logs?lines=1000`);
    return pattern.test(output) && output;
  });
}
