import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";

/** The options that every command takes. */
export interface GlobalOptions {
  readonly json?: boolean;
  readonly yes?: boolean;
  readonly state?: string;
  readonly server?: string;
  readonly database?: string;
  readonly ca?: string;
  readonly allowPlainHttp?: boolean;
  readonly maxArtifactSize?: string;
}

export function stateDirOf({ state }: GlobalOptions): string {
  const xdg = process.env.XDG_STATE_HOME;
  return resolve(
    state || join(xdg && isAbsolute(xdg) ? xdg : join(homedir(), ".local", "state"), "sled-planner"),
  );
}
