import { join } from "node:path";
import { messageOf } from "../../base/errors.ts";
import { refuse } from "../refusal.ts";
import { saveVerified } from "../save-verified.ts";
import type { Fetched, Fetching, Source } from "../source.ts";

export const urlSource: Source = {
  prefix: /^https?:/,
  example: "https://example.org/tool-1.2.0.tar.gz --integrity sha256-…",
  fetch: (text, fetching) =>
    URL.canParse(text) && fetching.integrity
      ? fetchUrl(new URL(text), fetching.integrity, fetching)
      : undefined,
};

async function fetchUrl(url: URL, integrity: string, { progress, scratch }: Fetching): Promise<Fetched> {
  // Without its query, which may hold a signature.
  const shown = url.origin + url.pathname;
  const response = await fetch(url).catch((error) =>
    refuse(`Cannot fetch ${shown}: ${messageOf(error.cause ?? error)}.`),
  );
  if (!response.ok || !response.body) refuse(`Cannot fetch ${shown}: it answered ${response.status}.`);
  const file = join(scratch, "verified");
  await saveVerified(
    progress.transfer("Fetching", Number(response.headers.get("content-length")), response.body),
    file,
    integrity,
    shown,
  );

  const fileName =
    (url.pathname.split("/").at(-1) ?? "").replace(/[^\w.+-]/g, "-").replace(/^\W+/, "") || "download";
  const stem = fileName.replace(/\.(tar\.gz|tgz|tar|wasm)$/, "");
  const digest = Buffer.from(integrity.slice(integrity.indexOf("-") + 1), "base64").toString("hex");
  const [, name = stem, version = digest.slice(0, 12)] = /^(.+?)[-_]v?(\d+\.\d.*)$/.exec(stem) ?? [];
  return { file, fileName, name, version, wrappers: 0 };
}
