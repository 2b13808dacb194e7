import { parseAst } from "rolldown/parseAst";
import { mutationsOf } from "./operators.mjs";

/**
 * Compiles every mutant of a TypeScript file into it, each behind a test of the global `mutation` (switchboard.mjs).
 * They are added to `mutants`, where a mutant's index is its id.
 */
export function instrument(file, source, mutants) {
  const lines = source.split("\n");

  function rewrite(node, parent) {
    let code = "";
    let at = node.start;
    for (const child of childrenOf(node)) {
      // A shorthand property has its name twice.
      if (child.start < at) continue;
      code += source.slice(at, child.start) + rewrite(child, node);
      at = child.end;
    }
    code += source.slice(at, node.end);

    const replacements = mutationsOf(node, parent, source);
    if (replacements.length === 0) return code;
    const line = source.slice(0, node.start).split("\n").length;
    const original = source.slice(node.start, node.end);
    let switches = "";
    for (const replacement of replacements) {
      const id = mutants.push({ file, line, sourceLine: lines[line - 1].trim(), original, replacement }) - 1;
      const isConstant = replacement === "true" || replacement === "false";
      if (isConstant) code = `mutation.noteUnless(${replacement}, ${id}, ${code})`;
      switches += `${isConstant ? `mutation.active === ${id}` : `mutation.isActive(${id})`} ? (${replacement}) : `;
    }
    return `(${switches}(${code}))`;
  }

  return rewrite(parseAst(source, { lang: "ts" }));
}

export function childrenOf(node) {
  const isCode = (child) => typeof child?.type === "string" && child.type !== "TSLiteralType";
  return Object.values(node)
    .flat()
    .filter(isCode)
    .sort((a, b) => a.start - b.start || b.end - a.end);
}
