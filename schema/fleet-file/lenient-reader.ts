import {
  type Alias,
  type Document,
  isAlias,
  isCollection,
  isMap,
  isPair,
  isScalar,
  isSeq,
  type Node,
  visit,
  type YAMLMap,
} from "yaml";
import { z } from "zod";
import { lookup } from "../../base/records.ts";
import { suggestion } from "../../base/text.ts";
import { LIMITS } from "../limits.ts";
import type { Path, Problem } from "../problem.ts";
import { spellings } from "../scalars.ts";

export interface PlacedProblem extends Problem {
  readonly offset: number;
}

interface Entry {
  readonly key: Node;
  readonly value: unknown;
}

const NULL_WORDS = /^(|~|null|Null|NULL)$/;
const BOOLEANS: Readonly<Record<string, boolean>> = {
  true: true,
  yes: true,
  on: true,
  false: false,
  no: false,
  off: false,
};

/**
 * Reads a YAML document into the strict form of a schema. Every scalar arrives as the text that was
 * typed, and the schema says what it means: `1.10` stays "1.10" where text is wanted, and "3" is 3
 * where a number is.
 */
export class LenientReader {
  readonly problems: PlacedProblem[] = [];
  readonly #targets = new Map<Alias, Node | undefined>();
  readonly #root: unknown;
  readonly #sizes = new Map<unknown, number>();

  constructor(document: Document) {
    this.#root = document.contents;
    // One pass, because the library searches the whole document for each alias that it resolves.
    const anchors = new Map<string, Node>();
    visit(document, {
      Node: (_, node) => {
        if (isAlias(node)) this.#targets.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
  }

  read(schema: z.ZodType): unknown {
    if (this.#sizeOf(this.#root) <= LIMITS.fleetFileValues) return this.#value(this.#root, schema, []);
    return this.#complain(
      this.#root,
      [],
      `expands to more than ${LIMITS.fleetFileValues} values. Check its aliases`,
    );
  }

  /** Where a path stands in the text, or the nearest thing that contains it. */
  offsetOf(path: Path): number {
    let node = this.#root;
    let offset = 0;
    for (const key of path) {
      node = this.#resolve(node, []);
      const entry = isMap(node) ? this.#entries(node, [], 0).get(String(key)) : undefined;
      node = entry ? entry.value : isSeq(node) ? node.items[Number(key)] : undefined;
      offset = ((entry?.key ?? node) as Node | undefined)?.range?.[0] ?? offset;
    }
    return offset;
  }

  #complain(node: unknown, path: Path, message: string): undefined {
    this.problems.push({ path, message, offset: (node as Node)?.range?.[0] ?? 0 });
    return undefined;
  }

  /** How many values a node stands for. Each is worked out once, so an alias bomb costs only its text. */
  #sizeOf(source: unknown): number {
    const node = isAlias(source) ? this.#targets.get(source) : source;
    // Long text counts for more, or aliases could multiply it without bound.
    if (!isCollection(node)) return 1 + (isScalar(node) ? String(node.value).length >> 4 : 0);
    const known = this.#sizes.get(node);
    if (known !== undefined) return known;
    // What contains itself has no end.
    this.#sizes.set(node, Number.POSITIVE_INFINITY);
    const size = node.items.reduce<number>(
      (sum, item) => sum + this.#sizeOf(isPair(item) ? item.value : item),
      1,
    );
    this.#sizes.set(node, size);
    return size;
  }

  #resolve(node: unknown, path: Path): unknown {
    if (!isAlias(node)) return node;
    return (
      this.#targets.get(node) ?? this.#complain(node, path, `uses *${node.source} before any such anchor`)
    );
  }

  #value(source: unknown, wrapped: z.ZodType, path: Path): unknown {
    const node = this.#resolve(source, path);
    const text = isScalar(node) ? String(node.value ?? "") : undefined;

    const schema = unwrap(wrapped);
    if ((node as Node | null)?.tag?.startsWith("!")) {
      return this.#complain(
        node,
        path,
        `has the tag ${(node as Node).tag}, which means nothing here. Quote the value`,
      );
    }
    if (!node || (isScalar(node) && node.type === "PLAIN" && NULL_WORDS.test(text ?? ""))) {
      return this.#nothing(node, text, wrapped, path);
    }
    if (schema instanceof z.ZodArray) {
      if (!isSeq(node)) return this.#complain(source, path, "must be a list, such as [a, b]");
      return node.items.map((item, index) =>
        this.#value(item, schema.element as z.ZodType, [...path, index]),
      );
    }
    if (schema instanceof z.ZodObject || schema instanceof z.ZodRecord) {
      return isMap(node)
        ? this.#mapping(node, schema, path)
        : this.#complain(source, path, "must be a mapping");
    }
    if (text === undefined)
      return this.#complain(source, path, "must be a single value. Quote it if it is text");
    return scalar(text, schema);
  }

  /** A null leaves a setting at its default. An empty section of the file may be a file cut short. */
  #nothing(node: unknown, text: string | undefined, schema: z.ZodType, path: Path): unknown {
    if (path.length === 1 && !text) return this.#complain(node, path, "is empty. Write {} if that is meant");
    if (schema.safeParse(undefined).success) return undefined;
    if (!(schema instanceof z.ZodString)) return this.#complain(node, path, "has no value");
    return text ? this.#complain(node, path, `is ${text}. Quote it if that text is meant`) : "";
  }

  #mapping(node: YAMLMap, schema: z.ZodObject | z.ZodRecord, path: Path): object {
    const result = new Map<string, unknown>();
    for (const [typed, { key, value }] of this.#entries(node, path, 0)) {
      const isRecord = schema instanceof z.ZodRecord;
      const name = isRecord ? String(scalar(typed, schema.keyType as z.ZodType)) : typed;
      const inner = (isRecord ? schema.valueType : lookup(schema.shape, name)) as z.ZodType | undefined;
      if (result.has(name) || name === "__proto__") {
        this.#complain(key, path, result.has(name) ? `has "${name}" twice` : `cannot have a "${name}"`);
      } else if (inner) {
        result.set(name, this.#value(value, inner, [...path, name]));
      } else if (!isRecord && !name.startsWith("x-") && name !== "$schema") {
        this.#complain(key, path, `has no setting "${name}".${suggestion(name, Object.keys(schema.shape))}`);
      }
    }
    return Object.fromEntries([...result].filter(([, value]) => value !== undefined));
  }

  /** A mapping's own entries, then those of its `<<` merges that it does not override. */
  #entries(node: YAMLMap, path: Path, depth: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merges: unknown[] = [];

    for (const { key: source, value } of node.items) {
      const key = this.#resolve(source, path);
      if (!isScalar(key)) {
        this.#complain(
          source,
          path,
          "has a key that is not plain text. Quote any value that starts with a brace",
        );
      } else if (key.value === "<<" && key.type === "PLAIN") {
        const merged = this.#resolve(value, path);
        merges.push(...(isSeq(merged) ? merged.items : [merged]));
      } else if (entries.has(String(key.value))) {
        this.#complain(key, path, `has "${key.value}" twice`);
      } else {
        entries.set(String(key.value), { key, value });
      }
    }
    for (const source of merges) {
      const merged = this.#resolve(source, path);
      if (!isMap(merged) || depth >= LIMITS.nesting) {
        this.#complain(
          source,
          path,
          isMap(merged) ? "has merges nested too deeply" : "merges something that is not a mapping",
        );

        break;
      }
      for (const [name, entry] of this.#entries(merged, path, depth + 1)) {
        if (!entries.has(name)) entries.set(name, entry);
      }
    }
    return entries;
  }
}

function unwrap(schema: z.ZodType): z.ZodType {
  const isWrapper =
    schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return isWrapper ? unwrap(schema.unwrap() as z.ZodType) : schema;
}

/** Text that cannot be read as the schema wants is returned as it is, for the schema to refuse. */
function scalar(text: string, schema: z.ZodType): unknown {
  if (schema instanceof z.ZodNumber || schema instanceof z.ZodLiteral) {
    return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text.trim()) ? Number(text) : text;
  }
  if (schema instanceof z.ZodBoolean) return lookup(BOOLEANS, text.trim().toLowerCase()) ?? text;
  return spellings.get(schema)?.tidy(text) ?? text;
}
