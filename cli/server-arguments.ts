import { createSecureContext } from "node:tls";
import { messageOf } from "../base/errors.ts";
import type { ListenOptions } from "../http/listen.ts";
import { readSettingFile } from "./files.ts";
import { refuse } from "./stop.ts";

export interface ServerArguments {
  readonly listen: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly logLevel: string;
  readonly allowPlainHttp?: boolean;
}

export function listenOptions({ listen, tlsCert, tlsKey, allowPlainHttp }: ServerArguments): ListenOptions {
  const [, bracketed, bare, port] = /^(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})$/.exec(listen) ?? [];
  if (port === undefined || Number(port) > 65535)
    refuse(`--listen must be HOST:PORT, such as 127.0.0.1:7100, not "${listen}".`);
  if (!tlsCert !== !tlsKey) refuse("--tls-cert and --tls-key go together.");
  const tls =
    tlsCert && tlsKey
      ? { cert: readSettingFile(tlsCert, "--tls-cert"), key: readSettingFile(tlsKey, "--tls-key") }
      : undefined;
  try {
    if (tls) createSecureContext(tls);
  } catch (error) {
    refuse(`--tls-cert and --tls-key are not a PEM certificate and its key: ${messageOf(error)}.`);
  }
  return { host: bracketed ?? (bare || "127.0.0.1"), port: Number(port), tls, allowPlainHttp };
}

/** Resolves at the first request to stop. A second one ends the process at once. */
export function untilStopped(): Promise<void> {
  return new Promise((resolve) => {
    let isStopping = false;
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) {
      process.on(signal, () => {
        if (isStopping) process.exit(1);
        isStopping = true;
        resolve();
      });
    }
  });
}
