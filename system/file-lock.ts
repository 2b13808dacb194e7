import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";

const native = createRequire(import.meta.url)("fs-native-extensions") as {
  tryLock(descriptor: number): boolean;
};

/**
 * Takes a kernel lock and returns the way to free it, or undefined if another has it. The kernel
 * frees it when its holder dies, so it needs no expiry, which a blocked event loop would outlast.
 */
export function tryLock(path: string): (() => void) | undefined {
  const descriptor = openSync(path, "a", 0o600);
  if (native.tryLock(descriptor)) return () => closeSync(descriptor);
  closeSync(descriptor);
  return undefined;
}
