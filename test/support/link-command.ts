import { dirname } from "node:path";
import { build } from "rolldown";
import { LINKED_MAIN, MAIN } from "./constants.ts";

/**
 * Links the built command with its dependencies. The tests start it some 600 times, and half of each
 * start goes in finding and reading modules. The code is the same, and the manual's tests run it unlinked.
 */
export function linkCommand() {
  return build({
    input: MAIN,
    platform: "node",
    // It finds its WebAssembly beside itself.
    external: [/^@electric-sql\/pglite/, "pg-native"],
    output: { dir: dirname(LINKED_MAIN), cleanDir: true },
  });
}
