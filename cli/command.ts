import type { Session } from "./session.ts";

/** 0 done, 1 error, 2 differences, 3 not converged. */
export type ExitStatus = 0 | 1 | 2 | 3;

/** What commander has parsed: the arguments in order, and the options by their camel-case names. */
// biome-ignore lint/suspicious/noExplicitAny: each action states the options that its command declares
export type Action = (session: Session, args: string[], options: any) => Promise<ExitStatus | undefined>;

export interface OptionSpec {
  readonly flags: string;
  readonly does: string;
  readonly default?: string;
  readonly required?: boolean;
  readonly repeatable?: boolean;
  readonly choices?: readonly string[];
}

export interface CommandSpec {
  /** As typed, such as "zone logs <zone>". */
  readonly usage: string;
  readonly does: string;
  readonly example: string;
  readonly options?: readonly OptionSpec[];
  /** Loaded only when it runs, so that help and short commands start at once. */
  readonly load: () => Promise<Action>;
}
