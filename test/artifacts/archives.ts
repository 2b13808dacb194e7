import { createHash } from "node:crypto";
import { Header } from "tar";

export const integrityOf = (bytes, algorithm = "sha256") =>
  `${algorithm}-${createHash(algorithm).update(bytes).digest("base64")}`;

/** A tarball of exactly these entries, whether or not they are sane. */
export function tarOf(...entries) {
  const blocks = entries.flatMap(({ content = "", ...fields }) => {
    const header = Buffer.alloc(512);
    new Header({ type: "File", mode: 0o644, size: content.length, mtime: new Date(0), ...fields }).encode(
      header,
      0,
    );
    return [header, Buffer.from(content), Buffer.alloc(-content.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

export function upload(
  { url, token },
  ref,
  body,
  { integrity = integrityOf(body), size = body.length } = {},
) {
  const path = `/v1/artifacts/${ref.replace("@", "/")}/content?${new URLSearchParams({ integrity, size })}`;
  return fetch(url + path, {
    method: "PUT",
    body,
    headers: { authorization: `Bearer ${token}`, "content-type": "application/octet-stream" },
  });
}

export function writeSource(lab, version, text, dir = "web") {
  lab.write(`${dir}/artifact.yaml`, `name: web\nversion: ${version}\n`);
  lab.write(`${dir}/page.txt`, text);
  const serve = 'require("http").createServer((_, it) => it.end(require("fs").readFileSync("page.txt")))';
  lab.write(
    `${dir}/bin/serve`,
    `#!/usr/bin/env node\n${serve}.listen(process.env.PLANNER_PORT_HTTP, "127.0.0.1");\n`,
    0o755,
  );
}
