import { shortId } from "../../base/text.ts";
import { userDataOf } from "../../schema/rules/user-data.ts";
import type { Revision } from "../../schema/service.ts";
import type { ZoneConfig } from "../../schema/sled-config.ts";
import { fatImage } from "./fat-image.ts";

/** What cloud-init's NoCloud source reads: two files, and a volume with the same two. */
export function seedFiles(
  { id, service }: ZoneConfig,
  revision: Revision,
): Record<string, Uint8Array> | undefined {
  const userData = userDataOf(revision);
  if (!userData) return undefined;
  const hostName = `${service.toLowerCase().replace(/[._]/g, "-").slice(0, 54)}-${shortId(id)}`;
  const files = {
    "user-data": userData,
    "meta-data": Buffer.from(`instance-id: "${id}"\nlocal-hostname: "${hostName}"\n`),
  };
  return { ...files, "cidata.img": fatImage("CIDATA", files) };
}
