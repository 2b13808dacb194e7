import type { Request, ResponseOf } from "../http/client.ts";
import type { ControllerApi } from "../schema/api/controller-api.ts";
import type { ControllerLink } from "./controller-link.ts";
import { type GlobalOptions, stateDirOf } from "./global-options.ts";
import { orStop } from "./stop.ts";
import { Terminal } from "./terminal.ts";

type Key = keyof ControllerApi;
type ItemOf<K extends Key> = ResponseOf<ControllerApi[K]> extends { items: (infer T)[] } ? T : never;

/** One command's terminal, and its one way to everything else: the controller's API. */
export class Session {
  readonly terminal: Terminal;
  #link: Promise<ControllerLink> | undefined;

  constructor(readonly options: GlobalOptions) {
    this.terminal = new Terminal(options);
  }

  get stateDir(): string {
    return stateDirOf(this.options);
  }

  link(): Promise<ControllerLink> {
    this.#link ??= import("./controller-link.ts").then(({ ControllerLink }) =>
      ControllerLink.open(this.options, this.terminal),
    );
    return this.#link;
  }

  async call<K extends Key>(
    key: K,
    request?: Request<ControllerApi[K]>,
  ): Promise<ResponseOf<ControllerApi[K]>> {
    return orStop(await (await this.link()).call(key, request));
  }

  /** Follows a list's pages, for up to `limit` items. */
  async list<K extends Key>(
    key: K,
    query: object = {},
    limit = Number.POSITIVE_INFINITY,
  ): Promise<ItemOf<K>[]> {
    const items: ItemOf<K>[] = [];
    for (let page: string | null | undefined; page !== null && items.length < limit; ) {
      const request = { query: { ...query, page, limit: Math.min(limit - items.length, 10_000) } };
      const answer = (await this.call(key, request as never)) as {
        items: ItemOf<K>[];
        next_page: string | null;
      };
      items.push(...answer.items);
      page = answer.next_page;
    }
    return items;
  }

  async close(): Promise<void> {
    await (await this.#link?.catch(() => undefined))?.close();
  }
}
