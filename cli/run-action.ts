import { printableLines } from "../base/text.ts";
import type { CommandSpec } from "./command.ts";
import type { ExitStatus } from "./exit-status.ts";
import type { GlobalOptions } from "./global-options.ts";
import { Session } from "./session.ts";
import { Stop } from "./stop.ts";

export async function runAction(
  spec: CommandSpec,
  args: string[],
  options: GlobalOptions,
): Promise<ExitStatus> {
  const session = new Session(options);
  try {
    return (await (await spec.load())(session, args, options)) ?? 0;
  } catch (error) {
    if (!(error instanceof Stop)) throw error;
    const { code, message, details } = error.failure;
    session.terminal.clearProgress();
    process.stderr.write(
      `${printableLines(options.json ? JSON.stringify({ error_code: code, message, details }) : message)}\n`,
    );
    return error.status;
  } finally {
    await session.close();
  }
}
