import { right } from "fp-ts/lib/Either.js";
import { type Document, isAlias, isScalar, type Node, parseDocument, Scalar, visit } from "yaml";
import { LIMITS } from "../../schema/limits.ts";
import { mistake, type Parameter } from "./parameters.ts";

export interface YamlValue {
  readonly node: Node;
  /** What the line probably has wrong, should the setting not take the value as it was read. */
  readonly likelyMistake?: string;
}

/** An alias, a directive, a block's header or a document's marker. None can be a whole value on one line. */
const ONLY_TEXT = /^([*%|>]|(---|\.\.\.)(\s|$))/;

/** YAML, or else plain text, so that `*.log` and most templates need no quotes. */
export const YAML_VALUE: Parameter<YamlValue> = {
  kind: "rest",
  name: "VALUE",
  read: (text) => {
    const document = parse(text);
    const [error] = document.errors;
    if (error || !document.contents || ONLY_TEXT.test(text)) {
      const likelyMistake =
        error && /^[[{]/.test(text) ? `the value is not YAML: ${error.message}.` : strayFlag(text);
      return right({ node: new Scalar(text), likelyMistake });
    }
    const problem = problemIn(document);
    return problem ? mistake(problem) : right({ node: document.contents, likelyMistake: strayFlag(text) });
  },
};

/** As in YAML, a comment starts at a `#` that follows a space and is not in quotes. */
export function withoutComment(text: string): string {
  const quoted: [start: number, end: number][] = [];
  visit(parse(text), (_, node, ancestors) => {
    if (isScalar(node) && node.type?.startsWith("QUOTE") && node.range)
      quoted.push([node.range[0], node.range[1]]);
    return ancestors.length > LIMITS.nesting ? visit.SKIP : undefined;
  });
  for (const { index } of text.matchAll(/[ \t]#/g)) {
    if (!quoted.some(([start, end]) => start <= index && index < end)) return text.slice(0, index).trimEnd();
  }
  return text;
}

function parse(text: string): Document.Parsed {
  // The fleet's reader names a repeated key.
  return parseDocument(text, { schema: "failsafe", prettyErrors: false, uniqueKeys: false });
}

function strayFlag(text: string): string | undefined {
  const [, flag] = /\s(--[\w-]+)$/.exec(text) ?? [];
  return flag && `there is no flag "${flag}".`;
}

/** Finds what YAML would take for its own syntax, and so drop from the value or fail to resolve. */
function problemIn(document: Document): string | undefined {
  const misread = (typed: string, what: string): string =>
    `YAML reads ${typed} as ${what}. Put quotes around it if it is text.`;
  const anchors = new Set<string>();
  const unused = new Set<string>();
  const problems: string[] = [];
  visit(document, {
    Node: (_, node, ancestors) => {
      if (ancestors.length > LIMITS.nesting) problems.push("the value nests too deeply.");
      if (node.tag?.startsWith("!")) problems.push(misread(node.tag, "a tag"));
      if (isAlias(node)) {
        if (!anchors.has(node.source)) problems.push(misread(`*${node.source}`, "an alias"));
        unused.delete(node.source);
      } else if (node.anchor) {
        anchors.add(node.anchor);
        unused.add(node.anchor);
      }
      return problems.length > 0 ? visit.BREAK : undefined;
    },
  });
  const [anchor] = unused;
  return problems[0] ?? (anchor && misread(`&${anchor}`, "an anchor"));
}
