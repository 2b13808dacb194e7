import { listSome, plural, shortId } from "../base/text.ts";
import { Loop } from "../system/loop.ts";
import type { Host } from "./host.ts";
import type { Supervisor } from "./supervisor.ts";

const CAP_LOGS_MS = 2000;
const SWEEP_MS = 10_000;

/** Caps zones' output, empties the trash, and notices what the operator should hear of. */
export class Housekeeping {
  readonly #loops: Loop[];
  #orphans: string[] = [];

  private constructor(
    host: Host,
    supervisor: Supervisor,
    private readonly lostLedger: boolean,
  ) {
    const every = (pauseMs: number, task: () => Promise<void>): Loop =>
      new Loop(
        () => task().then(() => pauseMs),
        (error) => {
          host.log.warn({ err: error }, "housekeeping failed");
          return SWEEP_MS;
        },
      );
    this.#loops = [
      every(CAP_LOGS_MS, async () => {
        for (const id of supervisor.zoneIds) await host.logs.cap(id);
      }),
      every(SWEEP_MS, async () => {
        const live = new Set(supervisor.zoneIds);
        const stored = await host.disks.storedZoneIds();
        for (const id of supervisor.zoneIds) live.add(id);
        this.#orphans = supervisor.reconciledGeneration > 0 ? stored.filter((id) => !live.has(id)) : [];
        await host.disks.emptyTrash();
        if (supervisor.reconciledGeneration > 0) await host.artifacts.sweep(supervisor.wantedArtifacts);
        await host.logs.sweep((id) => live.has(id));
      }),
    ];
  }

  static async start(host: Host, supervisor: Supervisor, hasLedger: boolean): Promise<Housekeeping> {
    const hasPast = supervisor.zoneIds.length > 0 || (await host.disks.storedZoneIds()).length > 0;
    if (hasPast && !hasLedger) host.log.warn("this sled has had zones, but has no ledger");
    return new Housekeeping(host, supervisor, hasPast && !hasLedger);
  }

  get notices(): string[] {
    const orphans = `${plural(this.#orphans.length, "data directory", "data directories")} on its disks (${listSome(this.#orphans.map(shortId))})`;
    return [
      ...(this.lostLedger
        ? ["its agent started without the ledger that it once had. No stored data was touched"]
        : []),
      ...(this.#orphans.length > 0 ? [`no zone owns ${orphans}. The agent leaves such data alone`] : []),
    ];
  }

  async stop(): Promise<void> {
    await Promise.all(this.#loops.map((loop) => loop.stop()));
  }
}
