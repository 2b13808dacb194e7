import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";

const COOKIE = "planner_session";
const LIFETIME_SECONDS = 12 * 3600;

/**
 * The sign-in cookie holds the token, sealed with the fleet secret. So any controller can read it,
 * revoking the token ends it, and it is no use as a token to whatever else runs on the same host.
 */
export class Sessions {
  readonly #key: Buffer;

  constructor(fleetSecret: string) {
    this.#key = createHmac("sha256", fleetSecret).update("console sessions").digest();
  }

  /** The Set-Cookie header that signs in with a token, or out without one. */
  cookieFor(token: string | undefined, isTls: boolean): string {
    const attributes = `Path=/; HttpOnly; SameSite=Strict; Max-Age=${token ? LIFETIME_SECONDS : 0}${isTls ? "; Secure" : ""}`;
    return `${COOKIE}=${token ? this.#seal(token) : ""}; ${attributes}`;
  }

  /** The token behind a Cookie header, and the value that this session's forms must carry. */
  read(header: string | undefined): { token: string; formKey: string } | undefined {
    const sealed = new RegExp(`(?:^|; *)${COOKIE}=([\\w-]+)`).exec(header ?? "")?.[1] ?? "";
    try {
      const bytes = Buffer.from(sealed, "base64url");
      const decipher = createDecipheriv("aes-256-gcm", this.#key, bytes.subarray(0, 12), {
        authTagLength: 16,
      }).setAuthTag(bytes.subarray(12, 28));
      const { token, untilMs } = JSON.parse(
        Buffer.concat([decipher.update(bytes.subarray(28)), decipher.final()]).toString(),
      );
      return untilMs > Date.now()
        ? { token, formKey: createHmac("sha256", this.#key).update(sealed).digest("hex") }
        : undefined;
    } catch {
      return undefined;
    }
  }

  #seal(token: string): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv("aes-256-gcm", this.#key, nonce);
    const body = Buffer.concat([
      cipher.update(JSON.stringify({ token, untilMs: Date.now() + LIFETIME_SECONDS * 1000 })),
      cipher.final(),
    ]);
    return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString("base64url");
  }
}
