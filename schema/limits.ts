/** Input past these is refused before any work is done on it. */
export const LIMITS = {
  fleetFileBytes: 16 * 2 ** 20,
  /** Values in a fleet file once its aliases are expanded. */
  fleetFileValues: 2_000_000,
  sleds: 100_000,
  services: 100_000,
  replicas: 1_000_000,
  zones: 3_000_000,
  bodyBytes: 32 * 2 ** 20,
  nesting: 32,
  failedSignInsPerMinute: 20,
  queuedConfigs: 32,
  userDataBytes: 32 * 1024,
  /** The defaults of --max-artifact-size and --max-unpacked-size. */
  artifactBytes: 2 ** 30,
  unpackedBytes: 4 * 2 ** 30,
} as const;
