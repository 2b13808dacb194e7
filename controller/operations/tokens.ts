import { right } from "fp-ts/lib/Either.js";
import { compareText } from "../../base/records.ts";
import type { Store } from "../../db/store.ts";
import { deleteToken, insertToken, listTokens } from "../../db/tokens.ts";
import type { Authenticate, Caller } from "../../http/authenticator.ts";
import { hashToken, matchesHash, newToken } from "../../http/tokens.ts";
import type { TokenView } from "../../schema/api/views.ts";
import { fail, notFound } from "../../schema/failure.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";

/** The history uses these names for built-in actors, so no token may take one. */
const RESERVED = ["admin", "auto", "planner"];

/** `builtIn` need no database, so an admin can still reach a controller whose database is away. */
export function tokenLookup(store: Store, builtIn: readonly { name: string; token: string }[]): Authenticate {
  const fixed = builtIn.map(({ name, token }) => ({ name, role: "admin" as const, hash: hashToken(token) }));
  const among = (token: string, known: readonly (Caller & { hash: string })[]): Caller | undefined => {
    // Every hash is compared, so the time taken tells nothing of which one matched.
    const [match] = known.filter(({ hash }) => matchesHash(token, hash));
    return match && { name: match.name, role: match.role };
  };
  return async (token) => among(token, fixed) ?? among(token, await listTokens(store));
}

export function createToken(
  { store, log }: Context,
  { name, role }: Caller,
  creator: string,
): Operation<TokenView & { token: string }> {
  return async () => {
    const token = newToken();
    const view = { name, role, time: new Date().toISOString(), creator };
    if (RESERVED.includes(name) || !(await insertToken(store, { ...view, hash: hashToken(token) }))) {
      return fail("already_exists", `The name "${name}" is taken. Choose another.`);
    }
    log.info({ name, role, by: creator }, "token created");
    return right({ ...view, token });
  };
}

export async function tokenViews({ store }: Context): Promise<TokenView[]> {
  return (await listTokens(store))
    .map(({ hash, ...view }) => view)
    .sort((a, b) => compareText(a.name, b.name));
}

export function revokeToken(context: Context, name: string, by: string): Operation<undefined> {
  return async () => {
    if (!(await deleteToken(context.store, name)))
      return notFound(
        "token",
        name,
        (await tokenViews(context)).map((token) => token.name),
      );
    context.log.info({ name, by }, "token revoked");
    return right(undefined);
  };
}
