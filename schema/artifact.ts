import { z } from "zod";
import { Count, Name, Text, Timestamp } from "./scalars.ts";

const VERSION = "[A-Za-z0-9][A-Za-z0-9._+-]{0,62}";

export const ArtifactVersion = z
  .string()
  .regex(new RegExp(`^${VERSION}$`), 'must be a version, such as "1.4.0"');
export const ArtifactRef = z
  .string()
  .regex(
    new RegExp(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}@${VERSION}$`),
    'must be NAME@VERSION, such as "web@1.4.0"',
  );

/** The SHA-256 of an artifact's tarball, as Subresource Integrity spells it. */
export const Integrity = z
  .string()
  .regex(/^sha256-[A-Za-z0-9+/]{43}=$/, "must be sha256- and a digest in base64");

/** The same digest in a form that is safe in a path. */
export const HexDigest = z.string().regex(/^[0-9a-f]{64}$/, "must be a SHA-256 digest in hexadecimal");

export function hexOf(integrity: string): string {
  return Buffer.from(integrity.slice("sha256-".length), "base64").toString("hex");
}

export function integrityOf(hex: string): string {
  return `sha256-${Buffer.from(hex, "hex").toString("base64")}`;
}

export function splitRef(ref: string): { name: string; version: string } {
  const [name = "", version = ""] = ref.split("@");
  return { name, version };
}

export const InnerPath = Text.min(1).refine(
  (path) => !path.startsWith("/") && !path.split("/").includes(".."),
  "must be a path inside the folder",
);

/** `artifact.yaml`. */
export const Manifest = z.strictObject({
  format: z.literal(1).default(1),
  name: Name,
  version: ArtifactVersion,
  include: z.array(InnerPath).min(1).optional(),
});
export type Manifest = z.infer<typeof Manifest>;

export const Artifact = z
  .object({
    name: Name,
    version: ArtifactVersion,
    integrity: Integrity,
    size: Count,
    time: Timestamp,
    creator: z.string(),
  })
  .meta({ id: "Artifact" });
export type Artifact = z.infer<typeof Artifact>;
