import { posix } from "node:path";

/**
 * Whether a link, by its normalized path in a folder, is sure to lead to somewhere in that folder.
 * It may climb only before it descends: a name on the way may be a link, and `..` then goes elsewhere.
 */
export function isInnerLink(path: string, target: string): boolean {
  const parts = target.split("/").filter((part) => part !== "" && part !== ".");
  const climbs = parts.slice(0, parts.lastIndexOf("..") + 1);
  return (
    !posix.isAbsolute(target) &&
    climbs.every((part) => part === "..") &&
    climbs.length < path.split("/").length
  );
}
