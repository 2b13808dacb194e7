import { closeSync, existsSync, fsyncSync, openSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { PGlite, types } from "@electric-sql/pglite";
import { NodeFS } from "@electric-sql/pglite/nodefs";
import type { PostgresPool, PostgresPoolClient } from "kysely";
import { syncPath, syncTree, writeDurably } from "../system/durable-file.ts";
import { Connection } from "./connection.ts";

const SETTINGS = [
  "fsync=on",
  "wal_sync_method=fsync",
  // PostgreSQL zeroes its buffers at every start, 128 MB by default, and the operating system caches the
  // files anyway.
  "shared_buffers=16MB",
];

/** By default V8 compiles most of PostgreSQL a second time, which costs a command more than all its queries. */
const OPTIMIZE_ONLY_HOT_CODE = "--wasm-tiering-budget=2000000000";

/**
 * PGlite's own conversions of bytea go a byte at a time, which limits an artifact to a few megabytes a
 * second.
 */
const BYTES = {
  serializers: { [types.BYTEA]: (bytes: Uint8Array) => `\\x${Buffer.from(bytes).toString("hex")}` },
  parsers: { [types.BYTEA]: (text: string) => Buffer.from(text.slice(2), "hex") },
};

interface EmscriptenNodeFs {
  stream_ops: { fsync?: (stream: { nfd?: number; node: unknown }) => number };
  realPath(node: unknown): string;
}

/** PGlite's own file system drops every fsync. This leans on its internals, so its version is pinned. */
class SyncingNodeFs extends NodeFS {
  override async init(...args: Parameters<NodeFS["init"]>): ReturnType<NodeFS["init"]> {
    const { emscriptenOpts } = await super.init(...args);
    const addSync = (module: object): void => {
      const { NODEFS } = module as { NODEFS: EmscriptenNodeFs };
      NODEFS.stream_ops.fsync = ({ nfd, node }) => {
        // Emscripten keeps no descriptor for an open folder, so one is opened for the sync.
        const descriptor = nfd ?? openSync(NODEFS.realPath(node), "r");
        try {
          fsyncSync(descriptor);
        } finally {
          if (nfd === undefined) closeSync(descriptor);
        }
        return 0;
      };
    };
    return { emscriptenOpts: { ...emscriptenOpts, preRun: [...(emscriptenOpts.preRun ?? []), addSync] } };
  }
}

/** The caller must hold the folder's lock: PGlite has none, and two users of one folder lose rows. */
export async function openEmbedded(dir: string, unlock: () => void): Promise<Connection> {
  // While this marker stands, the folder holds an unfinished database that nothing was ever written to.
  const unfinished = `${dir}.unfinished`;
  const isNew = existsSync(unfinished) || !existsSync(dir);
  if (isNew) {
    await writeDurably(unfinished, "");
    await rm(dir, { recursive: true, force: true });
    await mkdir(dir, { mode: 0o700 });
  } else if (!existsSync(join(dir, "PG_VERSION"))) {
    throw new Error(`${dir} is not a database. Move it away to start with an empty one`);
  }
  setFlagsFromString(OPTIMIZE_ONLY_HOT_CODE);
  const settings = SETTINGS.flatMap((setting) => ["-c", setting]);
  const startParams = [...PGlite.defaultStartParams.filter((flag) => flag !== "-F"), ...settings];
  const database = await PGlite.create({ fs: new SyncingNodeFs(dir), startParams, ...BYTES });
  if (isNew) {
    await syncTree(dir);
    await rm(unfinished);
    await syncPath(dirname(dir));
  }
  return new Connection(singleConnectionPool(database, unlock), true);
}

/** Hands the one connection to each user in turn. */
function singleConnectionPool(database: PGlite, unlock: () => void): PostgresPool {
  let queue: Promise<void> = Promise.resolve();
  const connect = async (): Promise<PostgresPoolClient> => {
    let release = (): void => {};
    const turn = queue;
    queue = new Promise((resolve) => {
      release = resolve;
    });
    await turn;
    const query = async (text: string, parameters: readonly unknown[]) => {
      // PGlite's queries never yield to the event loop, so a run of them would otherwise starve every socket.
      await new Promise(setImmediate);
      const result = await database.query(text, [...parameters]);
      return {
        command: text.trimStart().slice(0, 6).toUpperCase(),
        rowCount: result.affectedRows ?? 0,
        rows: result.rows,
      };
    };
    return { query, release } as unknown as PostgresPoolClient;
  };
  const end = async (): Promise<void> => {
    const client = await connect();
    await database.close().finally(unlock);
    client.release();
  };
  return { connect, end };
}
