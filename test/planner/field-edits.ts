import { asJson } from "../support/values.ts";

export const BASE_FLEET = {
  sleds: { a: { agent: "127.0.0.1:1", disks: ["d0", "d1"] } },
  pools: { public: ["10.0.0.1-10.0.0.9"] },
  services: {
    web: {
      replicas: 1,
      command: ["true"],
      ports: { http: "auto", admin: "auto" },
      health: { http: "/", port: "http" },
      files: { conf: { template: "x" } },
    },
    store: {
      replicas: 0,
      command: ["true"],
      ports: { peer: "auto", other: "auto" },
      quorum: { port: "peer", list: ["l"], add: ["a"], remove: ["r"] },
    },
  },
};

const at = (path, value, extra = {}) => ({ path, value, ...extra });
const web = (path, value, extra) => at(`services.web.${path}`, value, extra);

/** One valid change for each field of the fleet file. A test walks the schema to see that none is missing. */
export const FIELD_EDITS = {
  "sleds.*.agent": at("sleds.a.agent", "localhost:1"),
  "sleds.*.address": at("sleds.a.address", "127.0.0.2"),
  "sleds.*.token_version": at("sleds.a.token_version", 2),
  "sleds.*.labels.*": at("sleds.a.labels.rack", "r1"),
  "sleds.*.resources.cpu": at("sleds.a.resources.cpu", 3),
  "sleds.*.resources.memory": at("sleds.a.resources.memory", "1GiB"),
  "sleds.*.disks": at("sleds.a.disks", ["d0"]),
  "pools.*": at("pools.public", ["10.0.0.1"], { shownAs: "addresses" }),
  "services.*.replicas": web("replicas", 2),
  "services.*.per": web("per", "sled", { without: "replicas" }),
  "services.*.require_labels.*": web("require_labels.tier", "edge"),
  "services.*.spread": web("spread", "rack"),
  "services.*.max_per_sled": web("max_per_sled", 4),
  "services.*.after": web("after", ["store"]),
  "services.*.update.surge": web("update.surge", "50%"),
  "services.*.update.max_unavailable": web("update.max_unavailable", 1),
  "services.*.update.min_healthy": web("update.min_healthy", "1s"),
  "services.*.update.deadline": web("update.deadline", "1m"),
  "services.*.update.auto_revert": web("update.auto_revert", true),
  "services.*.replace_after": web("replace_after", "5m"),
  "services.*.command": web("command", ["false"]),
  "services.*.wasm": web("wasm", ["web.wasm"], { without: "command", beside: { artifact: "web@1" } }),
  "services.*.artifact": web("artifact", "web@1"),
  "services.*.user_data": web("user_data", "#cloud-config\n"),
  "services.*.user_data_base64": web("user_data_base64", "AAEC"),
  "services.*.env.*": web("env", { constructor: "x" }),
  "services.*.secret_env.*": web("secret_env.KEY", "key"),
  "services.*.user": web("user", "nobody"),
  "services.*.working_dir": web("working_dir", "/srv"),
  "services.*.ports.*": web("ports.admin", 9000),
  "services.*.pool": web("pool", "public"),
  "services.*.storage": web("storage", true),
  "services.*.resources.cpu": web("resources.cpu", 0.5),
  "services.*.resources.memory": web("resources.memory", "1MiB"),
  "services.*.health.http": web("health.http", "/healthz"),
  "services.*.health.port": web("health.port", "admin"),
  "services.*.health.tcp": web("health", { tcp: "http" }),
  "services.*.health.command": web("health", { command: ["true"] }),
  "services.*.health.interval": web("health.interval", "9s"),
  "services.*.health.timeout": web("health.timeout", "9s"),
  "services.*.health.failures": web("health.failures", 9),
  "services.*.stop.signal": web("stop.signal", "SIGINT"),
  "services.*.stop.grace": web("stop.grace", "1s"),
  "services.*.files.*.template": web("files.conf.template", "y"),
  "services.*.files.*.reload": web("files.conf.reload", "SIGHUP"),
  "services.*.quorum.port": at("services.store.quorum.port", "other"),
  "services.*.quorum.list": at("services.store.quorum.list", ["x"]),
  "services.*.quorum.add": at("services.store.quorum.add", ["x"]),
  "services.*.quorum.remove": at("services.store.quorum.remove", ["x"]),
};

export function withEdit(field, base = BASE_FLEET) {
  const { path, value, without, beside } = FIELD_EDITS[field];
  const fleet = asJson(base);
  const keys = path.split(".");
  let owner = fleet;
  for (const key of keys.slice(0, -1)) {
    owner[key] ??= {};
    owner = owner[key];
  }
  Object.assign(owner, { [keys.at(-1)]: value }, beside);
  delete owner[without];
  return fleet;
}
