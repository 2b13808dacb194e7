import { cached } from "../../base/records.ts";

/** For each node that is on a cycle, the nodes that it shares cycles with, itself included (Kosaraju). */
export function findCycles(edges: ReadonlyMap<string, readonly string[]>): Map<string, readonly string[]> {
  const reversed = new Map<string, string[]>();
  for (const [from, targets] of edges) for (const to of targets) cached(reversed, to, () => []).push(from);

  const visited = new Set<string>();
  const finished = [...edges.keys()].flatMap((node) => postOrder(edges, node, visited));
  const assigned = new Set<string>();
  const cycles = new Map<string, readonly string[]>();
  for (const root of finished.reverse()) {
    const component = postOrder(reversed, root, assigned);
    if (component.length > 1 || (component.length === 1 && edges.get(root)?.includes(root)))
      for (const node of component) cycles.set(node, component);
  }
  return cycles;
}

/** With an explicit stack, because a chain may be as long as there are services. */
function postOrder(
  edges: ReadonlyMap<string, readonly string[]>,
  root: string,
  visited: Set<string>,
): string[] {
  const order: string[] = [];
  const stack = visited.has(root) ? [] : [{ node: root, next: 0 }];
  visited.add(root);
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const target = edges.get(top.node)?.[top.next++];
    if (target === undefined) {
      order.push(top.node);
      stack.pop();
    } else if (!visited.has(target)) {
      visited.add(target);
      stack.push({ node: target, next: 0 });
    }
  }
  return order;
}
