import { dirname } from "node:path";
import { isLeft } from "fp-ts/lib/Either.js";
import { runCommand } from "../processes/run-command.ts";
import { ZoneError } from "./zone-error.ts";

/** The PATH of zones and tools: the folder of the agent's own `node`, then the usual ones. */
export const PATH = [
  ...new Set([
    dirname(process.execPath),
    "/usr/local/sbin",
    "/usr/local/bin",
    "/usr/sbin",
    "/usr/bin",
    "/sbin",
    "/bin",
  ]),
].join(":");

async function tool(purpose: string, ...command: string[]): Promise<string> {
  let complaint = "";
  const result = await runCommand(command, { env: { PATH }, cwd: "/" }, 60_000, (text) => {
    complaint += text;
  });
  if (isLeft(result)) throw new ZoneError(`cannot ${purpose}: ${complaint.trim() || result.left}`);
  return result.right.trim();
}

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

/** Undefined when the user is the agent's own. */
export async function findUser(user: string): Promise<Owner | undefined> {
  const id = async (flag: string): Promise<number> =>
    Number(await tool(`find the user "${user}"`, "id", flag, "--", user));
  const [uid, gid] = await Promise.all([id("-u"), id("-g")]);
  if (uid === process.getuid?.()) return undefined;
  if (process.getuid?.() !== 0) throw new ZoneError(`cannot run as "${user}": the agent is not root`);
  return { uid, gid };
}

/** Links are not followed, or a zone could plant one and become the owner of what it points to. */
export async function handOver(folder: string, { uid, gid }: Owner): Promise<void> {
  await tool(`give ${folder} to its user`, "chown", "-R", "-P", "-h", `${uid}:${gid}`, folder);
}

function withPrefix(address: string): string {
  return `${address}/${address.includes(":") ? 128 : 32}`;
}

export async function addAddress(device: string, address: string): Promise<void> {
  // Without `nodad`, an IPv6 address cannot be bound for its first second or two.
  const flags = address.includes(":") ? ["nodad"] : [];
  await tool(
    `add ${address} to ${device}`,
    "ip",
    "address",
    "replace",
    withPrefix(address),
    "dev",
    device,
    ...flags,
  );
}

export async function removeAddress(device: string, address: string): Promise<void> {
  const purpose = `remove ${address} from ${device}`;
  const listed = await tool(purpose, "ip", "-o", "address", "show", "to", withPrefix(address));
  const isThere = listed
    .split("\n")
    .some((row) => row.split(/\s+/)[1] === device && row.includes(` ${withPrefix(address)} `));
  if (isThere) await tool(purpose, "ip", "address", "del", withPrefix(address), "dev", device);
}
