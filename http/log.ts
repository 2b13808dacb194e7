import { type Logger, pino } from "pino";
import { printable, printableLines } from "../base/text.ts";

/** Logs to standard error: lines for people on a terminal, and JSON anywhere else. */
export function createLogger(level: string): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (name: string) => ({ level: name }) },
  };
  return pino(options, {
    write: (json) => process.stderr.write(process.stderr.isTTY ? prettyLine(json) : json),
  });
}

export function prettyLine(json: string): string {
  const { time, level, msg, err, ...fields } = JSON.parse(json);
  const rest = Object.entries(fields).map(
    ([key, value]) => `${key}=${typeof value === "string" ? value : JSON.stringify(value)}`,
  );
  const head = printable([time.slice(11, 19), level.toUpperCase().padEnd(5), msg, ...rest].join(" "));
  return `${head}${err ? `\n${printableLines(level === "error" ? err.stack : `  ${err.message}`)}` : ""}\n`;
}
