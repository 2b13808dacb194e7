import { printable } from "../base/text.ts";
import { type Line, line, type Tone } from "../text/layout.ts";
import { refuse } from "./stop.ts";

const COLOURS: Readonly<Record<Tone, number>> = {
  plain: 0,
  add: 32,
  remove: 31,
  change: 33,
  faint: 2,
  heading: 1,
};
const PATIENCE_MS = 1500;

export type Text = string | readonly (string | Line)[];

/** All output passes through here, and nothing that could drive a terminal gets out raw. */
export class Terminal {
  #progressShown = false;

  constructor(private readonly options: { readonly json?: boolean; readonly yes?: boolean }) {}

  /** The command's result: the document with --json, else the text. */
  result(document: unknown, text: () => Text): void {
    if (this.options.json) this.json(document);
    else this.#write(process.stdout, text());
  }

  json(document: unknown): void {
    this.clearProgress();
    // JSON lets these through as they are, and a terminal would act on some.
    const spell = (character: string): string =>
      `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    process.stdout.write(
      `${JSON.stringify(document, null, 2).replace(/[\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g, spell)}\n`,
    );
  }

  /** What leads up to the result, such as a diff before a question. It never spoils a JSON document. */
  show(text: Text): void {
    this.#write(this.options.json ? process.stderr : process.stdout, text);
  }

  note(text: Text): void {
    this.#write(process.stderr, text);
  }

  /** Suggests what to run next. */
  next(advice: string): void {
    if (!this.options.json) this.note([line(`Next: ${advice}`, "faint")]);
  }

  /** A line that the next one replaces. Off a terminal it is not shown. */
  progress(text: string): void {
    if (!process.stderr.isTTY) return;
    process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
    this.#progressShown = true;
  }

  clearProgress(): void {
    if (this.#progressShown) process.stderr.write("\r\x1b[K");
    this.#progressShown = false;
  }

  /** Says what is going on, if it takes long. */
  async during<T>(activity: string, work: Promise<T>, patienceMs = PATIENCE_MS): Promise<T> {
    const timer = setTimeout(() => this.note([line(`${activity}…`, "faint")]), patienceMs);
    return work.finally(() => clearTimeout(timer));
  }

  async confirm(question: string): Promise<void> {
    if (this.options.yes) return;
    if (!process.stdin.isTTY)
      refuse(`${question} There is no terminal to ask on, so nothing was changed. Pass --yes to go ahead.`);
    const { createInterface } = await import("node:readline");
    const reader = createInterface({ input: process.stdin, output: process.stderr });
    const answer = await new Promise<string>((resolve) => {
      reader.once("close", () => resolve("")).question(`\n${printable(question)} [y/N] `, resolve);
    });
    reader.close();
    if (!/^y(es)?$/i.test(answer.trim())) refuse("Nothing was changed.");
  }

  #write(stream: NodeJS.WriteStream, text: Text): void {
    this.clearProgress();
    const isColoured = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
    const lines = (typeof text === "string" ? text.split("\n") : text).map((item) => {
      const { text: words, tone } = typeof item === "string" ? line(item) : item;
      return isColoured && tone !== "plain"
        ? `\x1b[${COLOURS[tone]}m${printable(words)}\x1b[0m\n`
        : `${printable(words)}\n`;
    });
    stream.write(lines.join(""));
  }
}
