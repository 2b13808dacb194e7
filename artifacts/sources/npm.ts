import { execFile } from "node:child_process";
import { createReadStream } from "node:fs";
import { basename, join } from "node:path";
import { refuse } from "../refusal.ts";
import { saveVerified } from "../save-verified.ts";
import type { Fetched, Fetching, Source } from "../source.ts";

/** An exact version, so that the text can mean nothing else to npm, such as a folder or a repository. */
const SPEC = /^npm:((?:@\w[\w.-]*\/)?\w[\w.-]*)@(\d+\.\d+\.\d+[\w.+-]*)$/;

export const npmSource: Source = {
  prefix: /^npm:/,
  example: "npm:left-pad@1.3.0",
  fetch: (text, fetching) => {
    const [, name, version] = SPEC.exec(text) ?? [];
    return name && version ? fetchPackage(name, version, fetching) : undefined;
  },
};

/** Through npm itself, which knows the user's registry, credentials and proxy. */
async function fetchPackage(
  name: string,
  version: string,
  { progress, scratch, integrity }: Fetching,
): Promise<Fetched> {
  const spec = `${name}@${version}`;
  const dist = await progress.during(
    `Looking up ${spec}`,
    npm<{ integrity?: string; shasum?: string }>(spec, "view", spec, "dist"),
  );
  const published =
    /sha(?:256|384|512)-[\w+/]+=*/.exec(dist.integrity ?? "")?.[0] ??
    (dist.shasum && `sha1-${Buffer.from(dist.shasum, "hex").toString("base64")}`);
  const expected =
    integrity ?? published ?? refuse(`The registry gives no integrity value for ${spec}. Pass --integrity.`);
  const [packed] = await progress.during(
    `Fetching ${spec}`,
    npm<{ filename: string }[]>(spec, "pack", spec, "--ignore-scripts", "--pack-destination", scratch),
  );
  const fileName = basename((packed?.filename ?? "").replace(/^@(.*)\//, "$1-"));
  const file = join(scratch, "verified");
  await saveVerified(createReadStream(join(scratch, fileName)), file, expected, spec);
  return { file, fileName, name: name.replace("@", "").replace("/", "-"), version, wrappers: 1 };
}

async function npm<T>(spec: string, ...args: string[]): Promise<T> {
  const { error, output } = await new Promise<{ error: Error | null; output: string }>((resolve) => {
    execFile("npm", [...args, "--json"], { maxBuffer: 2 ** 28 }, (error, output) =>
      resolve({ error, output }),
    );
  });
  const answer = /^[[{]/.test(output) ? JSON.parse(output) : undefined;
  if (!error && answer) return answer;
  return refuse(
    `Cannot fetch ${spec}: ${(answer?.error?.summary ?? error?.message ?? "the registry has no such version").split("\n")[0]}.`,
  );
}
