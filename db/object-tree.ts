import { digestOfText } from "../base/digest.ts";
import { cached } from "../base/records.ts";

/**
 * A document is stored as a small tree, so that a new version costs what changed. Its large records
 * are cut into buckets by the hash of each key. A bucket holds the values, or for `leaves` the digest
 * of each.
 */
export type Layout = Readonly<Record<string, "inline" | "leaves">>;

export interface Root {
  readonly plain: Record<string, unknown>;
  readonly split: Record<string, { readonly leaves: boolean; readonly buckets: string[] }>;
  /** Other documents that this one needs, by their roots. */
  readonly links: Record<string, string>;
}

/** One stored object. Its body is made again if it has to be written, rather than kept. */
export interface Node {
  readonly digest: string;
  readonly body: () => string;
  readonly children: readonly Node[];
}

/**
 * The nodes already made for each value. Values are immutable, so the same object always has the same
 * content.
 */
const leafNodes = new WeakMap<object, Node>();
const bucketNodes = new WeakMap<object, Node[]>();

function nodeOf(value: unknown, children: readonly Node[] = [], digest?: string): Node {
  const body = (): string => JSON.stringify(value);
  return { digest: digest ?? digestOfText(body()), body, children };
}

export function leafOf(value: object, knownDigest?: string): Node {
  return cached(leafNodes, value, () => nodeOf(value, [], knownDigest));
}

export function treeOf(document: object, layout: Layout, links: Readonly<Record<string, Node>> = {}): Node {
  const root: Root = { plain: {}, split: {}, links: {} };
  const children: Node[] = [];
  for (const [field, value] of Object.entries(document)) {
    if (!Object.hasOwn(layout, field)) {
      root.plain[field] = value;
      continue;
    }
    const leaves = layout[field] === "leaves";
    const buckets = cached(bucketNodes, value, () => bucketsOf(value, leaves));
    root.split[field] = { leaves, buckets: buckets.map(({ digest }) => digest) };
    children.push(...buckets);
  }
  for (const [name, node] of Object.entries(links)) root.links[name] = node.digest;
  return nodeOf(root, [...children, ...Object.values(links)]);
}

function bucketsOf(record: Record<string, object>, leaves: boolean): Node[] {
  const names = Object.keys(record).sort();
  const count = names.length <= 64 ? 1 : names.length <= 1024 ? 16 : names.length <= 32_768 ? 256 : 4096;
  const buckets = Array.from({ length: count }, () => ({
    content: {} as Record<string, unknown>,
    children: [] as Node[],
  }));
  for (const name of names) {
    const bucket = buckets[hashOf(name) % count] as (typeof buckets)[number];
    const leaf = leaves ? leafOf(record[name] as object) : undefined;
    bucket.content[name] = leaf?.digest ?? record[name];
    if (leaf) bucket.children.push(leaf);
  }
  return buckets.map(({ content, children }) => nodeOf(content, children));
}

/** FNV-1a. */
function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < name.length; index++)
    hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  return hash >>> 8;
}
