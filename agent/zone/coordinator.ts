import { type Either, isLeft, left } from "fp-ts/lib/Either.js";
import { messageOf } from "../../base/errors.ts";
import { endpointOf } from "../../base/text.ts";
import type { Observation } from "../../schema/inventory.ts";
import { everyoneIn, type Member, type Membership, nextChange } from "../../schema/membership.ts";
import type { Quorum } from "../../schema/service.ts";
import { Loop } from "../../system/loop.ts";
import type { Host } from "../host.ts";
import { runCommand } from "../processes/run-command.ts";
import type { Assignment } from "./assignment.ts";
import { expand, quorumVariables, type ZoneEnvironment } from "./environment.ts";

const COMMAND_TIMEOUT_MS = 30_000;
const RETRY_MS = 1000;
const STEADY_POLL_MS = 5000;

/** Runs a quorum's commands beside its coordinating zone, one at a time, until the cluster is as planned. */
export class Coordinator {
  observation: Observation | undefined;
  readonly #loop: Loop;

  /** `assignment` gives the newest one, so that no command is begun for a membership that has been replaced. */
  constructor(
    private readonly host: Host,
    private readonly assignment: () => Assignment | undefined,
    private readonly environment: () => Promise<ZoneEnvironment>,
  ) {
    this.#loop = new Loop(
      () => this.#round(),
      (error) => {
        this.observation = {
          generation: assignment()?.config.membership?.generation ?? 0,
          strangers: 0,
          error: messageOf(error),
        };
        return RETRY_MS;
      },
    );
  }

  wake(): void {
    this.#loop.wake();
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  async #round(): Promise<number> {
    const assignment = this.assignment();
    const membership = assignment?.config.membership;
    if (!assignment || membership?.coordinator_id !== assignment.config.id) return STEADY_POLL_MS;
    const { generation } = membership;
    const listed = await this.#run(assignment, "list");
    if (isLeft(listed)) {
      this.observation = { generation, strangers: 0, error: listed.left };
      return RETRY_MS;
    }
    const seen = { generation, ...readMembers(listed.right, membership) };
    const change = nextChange(membership, seen.members);
    const lastError =
      change && this.observation?.generation === generation ? this.observation.error : undefined;
    this.observation = { ...seen, error: lastError };
    if (!change) return STEADY_POLL_MS;
    if (this.assignment()?.config.membership?.generation !== generation) return 0;
    const done = await this.#run(assignment, change.action, change.member);
    this.host.log.info(
      { zone: assignment.config.id, action: change.action, member: change.member.id, ok: !isLeft(done) },
      "membership command",
    );
    if (isLeft(done)) this.observation = { ...seen, error: done.left };
    return isLeft(done) ? RETRY_MS : 100;
  }

  async #run(
    { config, revision }: Assignment,
    name: Exclude<keyof Quorum, "port">,
    member?: Member,
  ): Promise<Either<string, string>> {
    const base = await this.environment();
    const extra = {
      ...quorumVariables(config),
      ...(member && {
        PLANNER_CHANGE_MEMBER: String(member.id),
        PLANNER_CHANGE_ENDPOINT: endpointOf(member.address, member.port),
      }),
    };
    const command = (revision.quorum?.[name] ?? []).map((word) =>
      expand(word, { ...base.variables, ...extra }),
    );
    const keepOutput = (text: string): void => this.host.logs.append(config.id, text);
    const result = await runCommand(
      command,
      { ...base, env: { ...base.env, ...extra } },
      COMMAND_TIMEOUT_MS,
      keepOutput,
    );
    return isLeft(result) ? left(`the ${name} command ${result.left}`) : result;
  }
}

/** A line names a member by its id alone, or by having its endpoint anywhere in it. */
function readMembers(output: string, membership: Membership): { members: number[]; strangers: number } {
  const found = new Set<number>();
  let strangers = 0;
  for (const row of output
    .split("\n")
    .map((text) => text.trim())
    .filter(Boolean)) {
    const words = row.split(/[^\w.:[\]-]+/);
    const member = everyoneIn(membership).find(
      ({ id, address, port }) => row === String(id) || words.includes(endpointOf(address, port)),
    );
    if (member) found.add(member.id);
    else strangers++;
  }
  return { members: [...found].sort((a, b) => a - b), strangers };
}
