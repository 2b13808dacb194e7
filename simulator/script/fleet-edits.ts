import { isLeft, right } from "fp-ts/lib/Either.js";
import { Document, isCollection, isSeq, YAMLMap, type YAMLSeq } from "yaml";
import { plural } from "../../base/text.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import { readFleet } from "../../schema/fleet-file/read-fleet.ts";
import { LIMITS } from "../../schema/limits.ts";
import { mistake, type Parameter } from "./parameters.ts";
import type { YamlValue } from "./yaml-value.ts";

type Path = readonly string[];

export const PATH: Parameter<Path> = {
  kind: "word",
  name: "PATH",
  read: (text) => {
    const path = text.split(".");
    if (path.includes("")) return mistake(`the path "${text}" has an empty part.`);
    if (path.includes("__proto__")) return mistake('nothing can be named "__proto__".');
    return path.length > LIMITS.nesting ? mistake("the path has too many parts.") : right(path);
  },
};

export function withValue(fleet: Fleet, path: Path, { node, likelyMistake }: YamlValue): Result<Fleet> {
  const document = documentOf(fleet);
  const parent = parentOf(document, path);
  if (isLeft(parent)) return parent;
  parent.right.set(path.at(-1), node);
  const edited = read(document);
  return isLeft(edited) && likelyMistake ? mistake(likelyMistake) : edited;
}

export function withoutValue(fleet: Fleet, path: Path): Result<Fleet> {
  const document = documentOf(fleet);
  const parent = parentOf(document, path);
  if (isLeft(parent)) return parent;
  return parent.right.delete(path.at(-1)) ? read(document) : notFound("setting", path.join("."), []);
}

function documentOf(fleet: Fleet): Document {
  // With aliases, an edit to one service would reach every other that shares the object.
  return new Document(fleet, { aliasDuplicateObjects: false });
}

/** The mapping or list that holds a path's last part. Mappings that are missing on the way are made. */
function parentOf(document: Document, path: Path): Result<YAMLMap | YAMLSeq> {
  let parent = document.contents as YAMLMap | YAMLSeq;
  for (const [depth, key] of path.slice(0, -1).entries()) {
    if (!parent.has(key)) parent.set(key, new YAMLMap());
    const child: unknown = parent.get(key);
    const name = path.slice(0, depth + 1).join(".");
    const next = path[depth + 1] ?? "";
    if (!isCollection(child)) return mistake(`${name} is a single value, so it has no "${next}".`);
    if (isSeq(child) && !(/^\d+$/.test(next) && Number(next) <= child.items.length)) {
      const items = plural(child.items.length, "item");
      return mistake(`${name} is a list of ${items}, numbered from 0, so it has no "${next}".`);
    }
    parent = child;
  }
  return right(parent);
}

function read(document: Document): Result<Fleet> {
  // Folded lines and block scalars do not keep every text's whitespace.
  const text = document.toString({ lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true });
  const fleet = readFleet(text, "fleet");
  return isLeft(fleet) ? fail(fleet.left.code, fleet.left.message.replace(/^fleet:\d+:\d+: /gm, "")) : fleet;
}
