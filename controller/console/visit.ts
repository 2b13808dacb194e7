import { type Caller, refusalFor } from "../../http/authenticator.ts";
import type { Request, ResponseOf } from "../../http/client.ts";
import { Refusal } from "../../http/errors.ts";
import { type Handlers, orRefuse, validated } from "../../http/routes.ts";
import { CONTROLLER_API, type ControllerApi } from "../../schema/api/controller-api.ts";
import type { Route } from "../../schema/api/route.ts";

type Key = keyof ControllerApi;
type ItemOf<K extends Key> = ResponseOf<ControllerApi[K]> extends { items: (infer T)[] } ? T : never;
type Fields = Readonly<Record<string, string | undefined>>;

/** One request for a page. Its only way to the fleet is the API's own operations, with the caller's rights. */
export class Visit {
  constructor(
    private readonly handlers: Handlers<ControllerApi>,
    readonly caller: Caller,
    /** What this session's forms carry. A bearer token needs none. */
    readonly formKey: string,
    /** The path's parameters, with the query's or the form's fields. */
    readonly fields: Fields,
  ) {}

  get mayChange(): boolean {
    return this.caller.role === "admin";
  }

  async call<K extends Key>(
    key: K,
    request?: Request<ControllerApi[K]>,
  ): Promise<ResponseOf<ControllerApi[K]>> {
    const route: Route = CONTROLLER_API[key];
    const refusal = refusalFor(this.caller, route.access);
    if (refusal) throw new Refusal(refusal);
    const given = (request ?? {}) as Record<string, unknown>;
    const parts = (["params", "query", "body"] as const).map((part) => [
      part,
      route[part] && validated(route[part], given[part] ?? {}, "The request"),
    ]);
    const handler = this.handlers[key] as (call: object) => ReturnType<Handlers<ControllerApi>[Key]>;
    return orRefuse<unknown>(
      await handler({ ...Object.fromEntries(parts), headers: {}, caller: this.caller }),
    ) as ResponseOf<ControllerApi[K]>;
  }

  async all<K extends Key>(key: K, query: object = {}): Promise<ItemOf<K>[]> {
    const items: ItemOf<K>[] = [];
    for (let page: string | null | undefined; page !== null; ) {
      const answer = (await this.call(key, { query: { ...query, page, limit: 10_000 } } as never)) as {
        items: ItemOf<K>[];
        next_page: string | null;
      };
      items.push(...answer.items);
      page = answer.next_page;
    }
    return items;
  }
}
