import { readFileSync } from "node:fs";
import { format } from "node:util";
import { chai, expect } from "vitest";

// Stands in for Vitest's runner, so that a test is a function which can be called for each mutant.

export const tests = [];
const groups = [];

export function test(name, run) {
  tests.push({ name: [...groups, name].join(" > "), run, file: globalThis.testFile });
}

export function describe(name, declare) {
  groups.push(name);
  declare();
  groups.pop();
}

for (const declare of [test, describe]) {
  declare.each = (rows) => (name, run) => {
    for (const row of rows) {
      const values = Array.isArray(row) ? row : [row];
      declare(format(name, ...values.slice(0, name.split("%").length - 1)), () => run(...values));
    }
  };
}

// Vitest's own works only under its runner.
chai.Assertion.addMethod("toMatchFileSnapshot", function (path) {
  expect(chai.util.flag(this, "object").trim()).toBe(readFileSync(path, "utf8").trim());
});

export { expect };
