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

/** Opens one sled and tells nothing of any other's. A name has no space, so the parts cannot run together. */
export function sledToken(fleetSecret: string, sled: string, version: number): string {
  return createHmac("sha256", fleetSecret).update(`sled ${sled} ${version}`).digest("hex");
}

/** Lets a database recognize its fleet secret without holding it. */
export function secretFingerprint(fleetSecret: string): string {
  return createHmac("sha256", fleetSecret).update("fingerprint").digest("hex");
}

/** Whether it can travel in a header as it is. */
export function isUsableToken(token: string): boolean {
  return /^[!-~]+$/.test(token);
}
