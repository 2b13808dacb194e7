import type { ExitStatus } from "./exit-status.ts";
import type { Session } from "./session.ts";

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

/** The words that name a command, and the arguments after them. */
export function splitUsage(usage: string): { words: string[]; args: string[] } {
  const parts = usage.split(" ");
  return { words: parts.filter((part) => /^\w/.test(part)), args: parts.filter((part) => !/^\w/.test(part)) };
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
