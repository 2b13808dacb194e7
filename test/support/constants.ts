import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const MAIN = `${ROOT}dist/cli/main.js`;
/** Two folders deep, as the other is, so that it finds the package's files. */
export const LINKED_MAIN = `${ROOT}.cache/linked/main.js`;
export const FLEET_SECRET = "the fleet secret of the tests";
export const ADMIN_TOKEN = "the-admin-token-of-the-tests";
