import { isLeft, right } from "fp-ts/lib/Either.js";
import { isLoopback } from "../base/addresses.ts";
import { AGENT_API } from "../schema/api/agent-api.ts";
import type { Route } from "../schema/api/route.ts";
import { fail, type Result } from "../schema/failure.ts";
import type { SledSpec } from "../schema/fleet.ts";
import { LIMITS } from "../schema/limits.ts";
import { type Answer, Client, type Request, type ResponseOf } from "./client.ts";
import { sledToken } from "./tokens.ts";

type AgentApi = typeof AGENT_API;

export interface AgentOptions {
  readonly fleetSecret: string;
  readonly ca?: string;
  readonly allowPlainHttp?: boolean;
}

/** How many agents are spoken to at once. */
export const AGENT_CONCURRENCY = 128;

/** The way to every agent. What one answers is checked, since it goes on to be stored and planned on. */
export class Agents {
  readonly #client: Client<AgentApi>;

  constructor(private readonly options: AgentOptions) {
    this.#client = new Client({ ca: options.ca, maxBytes: LIMITS.bodyBytes });
  }

  async call<K extends keyof AgentApi>(
    name: string,
    sled: SledSpec,
    key: K,
    request: Request<AgentApi[K]>,
  ): Promise<Result<Answer<ResponseOf<AgentApi[K]>>>> {
    const url = sled.agent;
    if (url.startsWith("http:") && !this.options.allowPlainHttp && !isLoopback(new URL(url).hostname)) {
      return fail(
        "forbidden",
        `${url} was not called, since its token would travel in the clear. Use https, or pass --allow-plain-http`,
      );
    }
    const answer = await this.#client.exchange(
      { url, token: sledToken(this.options.fleetSecret, name, sled.token_version) },
      key,
      request,
    );
    if (isLeft(answer)) {
      const isRefused = answer.left.code === "unauthorized";
      return isRefused
        ? fail(
            "unauthorized",
            `${url} refuses this sled's token. Start its agent with what \`planner sled token ${name}\` prints`,
          )
        : answer;
    }
    const route: Route = AGENT_API[key];
    if (!route.response || (route.conditional && answer.right.status === 304)) return answer;
    const parsed = route.response.safeParse(answer.right.value);
    if (!parsed.success)
      return fail("bad_answer", `${url} answered, but not as an agent of this release would`);
    return right({ ...answer.right, value: parsed.data as ResponseOf<AgentApi[K]> });
  }

  close(): void {
    this.#client.close();
  }
}
