import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";

export function newToken(): string {
  return randomBytes(32).toString("hex");
}

/** Tokens are long and random, so a fast hash is as good as a slow one. */
export function hashToken(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

export function matchesHash(token: string, hash: string): boolean {
  return timingSafeEqual(Buffer.from(hashToken(token), "hex"), Buffer.from(hash, "hex"));
}

/**
 * A token for one sled, from which no other sled's can be worked out. Names have no spaces, so no two
 * pairs of name and version give the same text.
 */
export function sledToken(fleetSecret: string, sled: string, version: number): string {
  return createHmac("sha256", fleetSecret).update(`sled ${sled} ${version}`).digest("hex");
}

/** Lets a database recognize its fleet secret without holding it. */
export function secretFingerprint(fleetSecret: string): string {
  return createHmac("sha256", fleetSecret).update("fingerprint").digest("hex");
}

/** Whether a token can be sent in an HTTP header without encoding. */
export function isUsableToken(token: string): boolean {
  return /^[!-~]+$/.test(token);
}
