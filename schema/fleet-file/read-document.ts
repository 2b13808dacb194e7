import { isLeft, right } from "fp-ts/lib/Either.js";
import { isScalar, LineCounter, parseDocument, type YAMLError } from "yaml";
import type { z } from "zod";
import { printable } from "../../base/text.ts";
import { describeSize } from "../../base/units.ts";
import { type FailureCode, fail, type Result } from "../failure.ts";
import { LIMITS } from "../limits.ts";
import { describeProblem, type Problem, problemsOf, wordIssue } from "../problem.ts";
import { decode } from "./decode.ts";
import { LenientReader } from "./lenient-reader.ts";

const MAX_PROBLEMS = 10;

export interface DocumentKind<T> {
  readonly schema: z.ZodType<T>;
  readonly code: FailureCode;
  readonly problemsOf?: (value: T) => Problem[];
}

/** Reads YAML or JSON as people save it. Each mistake is named with its file, line and column. */
export function readDocument<T>(
  content: Uint8Array | string,
  file: string,
  kind: DocumentKind<T>,
): Result<T> {
  const refuse = (found: { line: number; column: number; message: string }[]): Result<never> => {
    const problems = found.slice(0, MAX_PROBLEMS);
    const lines = problems.map(({ line, column, message }) =>
      printable(`${file}:${line}:${column}: ${message}`),
    );
    return fail(kind.code, [...new Set(lines)].join("\n"), { problems });
  };
  if (content.length > LIMITS.fleetFileBytes) {
    return refuse([
      { line: 1, column: 1, message: `the file is larger than ${describeSize(LIMITS.fleetFileBytes)}.` },
    ]);
  }
  const text = decode(typeof content === "string" ? new TextEncoder().encode(content) : content);
  if (isLeft(text)) return refuse([{ ...text.left, column: 1 }]);

  const lineCounter = new LineCounter();
  const at = (offset: number, message: string) => {
    const { line, col } = lineCounter.linePos(offset);
    return { line: Math.max(line, 1), column: Math.max(col, 1), message };
  };
  // The reader finds repeated keys itself: the library's search is quadratic.
  const document = parseDocument(text.right, {
    schema: "failsafe",
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  const [syntaxError] = document.errors;
  if (syntaxError) return refuse([at(syntaxError.pos[0], wordSyntaxError(syntaxError, text.right))]);
  if (!document.contents || (isScalar(document.contents) && !document.contents.value)) {
    return refuse([at(0, "the file is empty.")]);
  }

  const reader = new LenientReader(document);
  const strict = reader.read(kind.schema);
  if (reader.problems.length > 0) {
    return refuse(reader.problems.map((problem) => at(problem.offset, describeProblem(problem, "the file"))));
  }
  const parsed = kind.schema.safeParse(strict, { error: wordIssue });
  const problems = parsed.success ? (kind.problemsOf?.(parsed.data) ?? []) : problemsOf(parsed.error);
  if (parsed.success && problems.length === 0) return right(parsed.data);
  return refuse(
    problems
      .slice(0, MAX_PROBLEMS)
      .map((problem) => at(reader.offsetOf(problem.path), describeProblem(problem, "the file"))),
  );
}

function wordSyntaxError(error: YAMLError, text: string): string {
  const line = text.slice(text.lastIndexOf("\n", error.pos[0]) + 1).split("\n", 1)[0] ?? "";
  if (error.code === "TAB_AS_INDENT" || /^ *\t/.test(line))
    return "this line is indented with a tab. YAML needs spaces.";
  if (line.startsWith("```")) return "this is a Markdown code fence. Remove it, and the one that closes it.";
  const pasted = text.search(/(^ *|:)\u00a0/m);
  if (pasted >= 0)
    return `line ${text.slice(0, pasted).split("\n").length} has a no-break space where YAML needs a plain one.`;
  if (error.code === "MULTIPLE_DOCS") return "a second document starts here. The file must have only one.";
  if (error.code === "RESOURCE_EXHAUSTION") return "the file nests too deeply.";
  const hint = /\[.*[^"']\$\{/.test(line) ? ' Inside [ ], put quotes around a value that has "${…}".' : "";
  return `${error.message.replace(/\.$/, "")}.${hint}`;
}
