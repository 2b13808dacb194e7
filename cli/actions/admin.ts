import { createWriteStream } from "node:fs";
import { open, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { timeText } from "../../base/text.ts";
import { describeSize } from "../../base/units.ts";
import type { Role } from "../../schema/api/route.ts";
import type { Action } from "../command.ts";
import { cannot, writeUserFile } from "../files.ts";
import { table } from "../format.ts";
import { orStop } from "../stop.ts";

export const createToken: Action = async (session, [name = ""], { role }: { role: Role }) => {
  const made = await session.call("POST /v1/tokens", { body: { name, role } });
  session.terminal.result(made, () => made.token);
  session.terminal.next("put it in PLANNER_TOKEN. It is not shown again");
  return 0;
};

export const listTokens: Action = async (session) => {
  const tokens = await session.list("GET /v1/tokens");
  session.terminal.result(tokens, () =>
    table(
      ["NAME", "ROLE", "MADE", "BY"],
      tokens.map(({ name, role, time, creator }) => [name, role, timeText(time), creator]),
      "No named tokens.",
    ),
  );
  return 0;
};

export const revokeToken: Action = async (session, [name = ""]) => {
  await session.call("DELETE /v1/tokens/{name}", { params: { name } });
  session.terminal.result({ name, revoked: true }, () => `Token ${name} is revoked.`);
  return 0;
};

export const backup: Action = async (session, [file = ""]) => {
  await writeUserFile(file, 0o600, async (draft) => {
    const source = orStop(await (await session.link()).download("GET /v1/backup"));
    await session.terminal.during("Writing the backup", pipeline(source, createWriteStream(draft)));
  });
  const { size } = await stat(file);
  session.terminal.result({ file, bytes: size }, () => `Wrote ${file} (${describeSize(size)}).`);
  session.terminal.next("keep the fleet secret too. It is not in the backup, and a restore needs it");
  return 0;
};

export const restore: Action = async (session, [file = ""]) => {
  const handle = await open(file).catch((error) => cannot("read", file, error));
  if ((await handle.stat()).isDirectory()) cannot("read", file, { code: "EISDIR" });
  const request = { stream: handle.createReadStream(), headers: { "content-type": "application/gzip" } };
  const target = await session.terminal.during("Restoring", session.call("PUT /v1/backup", request));
  session.terminal.result(target, () => `Restored, at generation ${target.generation}.`);
  session.terminal.next(
    "`planner status`. If the fleet has moved on since the backup, it says how to adopt that",
  );
  return 0;
};
