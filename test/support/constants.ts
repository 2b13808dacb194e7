import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const MAIN = `${ROOT}dist/cli/main.js`;
export const FLEET_SECRET = "the fleet secret of the tests";
export const ADMIN_TOKEN = "the-admin-token-of-the-tests";
