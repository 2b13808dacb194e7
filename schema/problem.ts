import type { z } from "zod";

export type Path = readonly (string | number)[];

/** One mistake in a document. The message continues a sentence that starts with the path. */
export interface Problem {
  readonly path: Path;
  readonly message: string;
}

export function describeProblem({ path, message }: Problem, whole: string): string {
  const name = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`)).join("");
  return `${name.replace(/^\./, "") || whole} ${message}${/[.?]$/.test(message) ? "" : "."}`;
}

const KINDS: Readonly<Record<string, string>> = {
  int: "a whole number",
  number: "a number",
  string: "text",
  boolean: "true or false",
  array: "a list",
  object: "a mapping",
  record: "a mapping",
};

/** Words zod's own complaints so that they fit after a path. */
export function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return issue.input === undefined ? "is missing" : `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.map((value) => JSON.stringify(value)).join(" or ")}`;
    case "too_small":
      return issue.origin === "string" || issue.origin === "array"
        ? "must not be empty"
        : `must be at least ${issue.minimum}`;
    case "too_big":
      return `must be at most ${issue.maximum}${issue.origin === "string" ? " characters long" : ""}`;
    case "unrecognized_keys":
      return `has no setting "${issue.keys[0]}"`;
    case "invalid_key":
      return `has a name that ${issue.issues[0]?.message}`;
    default:
      return undefined;
  }
}

export function problemsOf(error: z.ZodError): Problem[] {
  return error.issues.map(({ path, message }) => ({ path: path as Path, message }));
}
