import type { Logger } from "pino";
import type { Artifacts } from "./artifacts.ts";
import type { Disks } from "./disks.ts";
import type { ProcessTable } from "./processes/process-table.ts";
import type { ZoneLogs } from "./zone/logs.ts";
import type { ZoneRecords } from "./zone/records.ts";

/** What a sled offers its zones. */
export interface Host {
  readonly name: string;
  readonly dir: string;
  readonly secretsDir: string;
  /** The network interface that pool addresses are added to, if the agent manages them. */
  readonly networkInterface: string | undefined;
  readonly disks: Disks;
  readonly artifacts: Artifacts;
  readonly logs: ZoneLogs;
  readonly records: ZoneRecords;
  readonly processes: ProcessTable;
  readonly log: Logger;
  readonly onCrash: () => void;
}
