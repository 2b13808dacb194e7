// Lets `npm run demo` and `npm test` work in a fresh clone: installs what is missing, then builds.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";

const installed = "node_modules/.package-lock.json";
const current = existsSync(installed) && statSync(installed).mtimeMs >= statSync("package-lock.json").mtimeMs;

// `npm ci` builds too, through the `prepare` script.
const args = current ? ["run", "--silent", "build"] : ["ci", "--include=dev", "--no-audit", "--no-fund"];
process.exit(spawnSync("npm", args, { stdio: ["ignore", 2, 2] }).status ?? 1);
