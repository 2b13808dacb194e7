import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const dist = fileURLToPath(new URL("dist", import.meta.url));

export default defineConfig({
  // Tests name the source and run the build. That is what ships, and Node runs it faster than Vitest would.
  resolve: { alias: [{ find: /^\.\.\/\.\.\/(.+)\.tsx?$/, replacement: `${dist}/$1.js` }] },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/global-setup.ts"],
    server: { deps: { external: [dist] } },
    isolate: false,
    tags: [
      { name: "long", description: "Left to `npm run test:long`, which CI runs too.", timeout: 400_000 },
    ],
    // Much of the time goes in waiting for real processes, so there are more workers than cores.
    maxWorkers: 3,
    testTimeout: 180_000,
    hookTimeout: 120_000,
  },
});
