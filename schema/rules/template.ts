import { type Either, left, right } from "fp-ts/lib/Either.js";
import { suggestion } from "../../base/text.ts";

const TEMPLATE_FIELDS = ["address", "host", "id", "service", "sled"] as const;

export type Piece =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "field"; readonly field: (typeof TEMPLATE_FIELDS)[number] }
  | { readonly kind: "port"; readonly port: string };

/** Repeats `body` for each zone of a service. `otherwise` stands in when there is none. */
export interface Loop {
  readonly kind: "loop";
  readonly service: string;
  readonly separator: string;
  readonly body: Piece[];
  readonly otherwise: Piece[];
}

export type Template = readonly (Piece | Loop)[];

/** An escaped brace pair, a block tag alone on its line (which takes the line with it), or any tag. */
const TOKEN = /\\\{\{|^[ \t]*\{\{\s*(#each[^}\n]*|else\s*|\/each\s*)\}\}[ \t]*\n|\{\{([^}\n]*)\}\}|\{\{/gm;

/** Parses a config file's template. On the left is what is wrong with it. */
export function parseTemplate(source: string): Either<string, Template> {
  const template: (Piece | Loop)[] = [];
  let into: (Piece | Loop)[] = template;
  let loop: Loop | undefined;
  let position = 0;
  for (const match of source.matchAll(TOKEN)) {
    into.push({ kind: "text", text: source.slice(position, match.index) });
    position = match.index + match[0].length;
    const tag = (match[1] ?? match[2])?.trim();
    const each = /^#each\s+(\S+)(?:\s+"([^"]*)")?$/.exec(tag ?? "");
    if (match[0] === "\\{{") {
      into.push({ kind: "text", text: "{{" });
    } else if (tag === undefined) {
      return left('has a "{{" that is never closed. Write \\{{ for the braces themselves.');
    } else if (each) {
      if (loop) return left("has one {{#each}} inside another.");
      loop = { kind: "loop", service: each[1] ?? "", separator: each[2] ?? "", body: [], otherwise: [] };
      template.push(loop);
      into = loop.body;
    } else if (tag === "else" || tag === "/each") {
      if (!loop) return left(`has {{${tag}}} outside any {{#each}}.`);
      [into, loop] = tag === "else" ? [loop.otherwise, loop] : [template, undefined];
    } else {
      const piece = pieceOf(tag);
      if (!piece) return left(`has no value {{${tag}}}.${suggestion(tag, TEMPLATE_FIELDS)}`);
      into.push(piece);
    }
  }
  if (loop) return left(`has no {{/each}} for {{#each ${loop.service}}}.`);
  return right([...template, { kind: "text", text: source.slice(position) }]);
}

function pieceOf(tag: string): Piece | undefined {
  if (tag.startsWith("ports.")) return { kind: "port", port: tag.slice("ports.".length) };
  const field = TEMPLATE_FIELDS.find((name) => name === tag);
  return field && { kind: "field", field };
}
