import type { Claim } from "../schema/claim.ts";
import type { Connection } from "./connection.ts";
import { Documents } from "./documents.ts";

/** What every query of this folder takes: the connection, and what has been read from it already. */
export class Store {
  readonly documents: Documents;
  lastClaims: { readonly stamp: string; readonly claims: Claim[] } | undefined;

  constructor(readonly connection: Connection) {
    this.documents = new Documents(connection.sql);
  }
}
