import { isLeft } from "fp-ts/lib/Either.js";
import { cached, sortedEntries } from "../../base/records.ts";
import { parseTemplate, type Template } from "../../schema/rules/template.ts";
import type { Revision } from "../../schema/service.ts";

export interface FileTemplate {
  readonly name: string;
  readonly reloads: boolean;
  readonly template: Template;
}

const parsed = new WeakMap<Revision, FileTemplate[]>();

export function templatesOf(revision: Revision): FileTemplate[] {
  return cached(parsed, revision, ({ files }) =>
    sortedEntries(files).map(([name, file]) => {
      const template = parseTemplate(file.template);
      if (isLeft(template)) throw new Error(`the template of ${name} was not checked: it ${template.left}`);
      return { name, reloads: file.reload !== undefined, template: template.right };
    }),
  );
}

export function servicesListedBy({ template }: FileTemplate): string[] {
  return template.flatMap((node) => (node.kind === "loop" ? [node.service] : []));
}

export function listedServices(revision: Revision): string[] {
  return templatesOf(revision).flatMap(servicesListedBy);
}
