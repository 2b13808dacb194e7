import { lookup } from "../../base/records.ts";

type Dependencies = Readonly<Record<string, { readonly after: readonly string[] }>>;

/** Services by name, each behind those it comes `after`; and a cycle, if there is one. */
export function orderServices(services: Dependencies): { order: string[]; cycle?: string[] } {
  const order: string[] = [];
  const states = new Map<string, "open" | "done">();
  let cycle: string[] | undefined;
  for (const root of Object.keys(services).sort()) {
    if (states.has(root)) continue;
    // An explicit stack, because a chain may be as long as there are services.
    const stack = [{ name: root, next: 0 }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      states.set(top.name, "open");
      const dependency = lookup(services, top.name)?.after[top.next++];
      if (dependency === undefined) {
        states.set(top.name, "done");
        order.push(top.name);
        stack.pop();
      } else if (states.get(dependency) === "open") {
        const names = stack.map(({ name }) => name);
        cycle ??= [...names.slice(names.indexOf(dependency)), dependency];
      } else if (!states.has(dependency) && lookup(services, dependency)) {
        stack.push({ name: dependency, next: 0 });
      }
    }
  }
  return { order, cycle };
}
