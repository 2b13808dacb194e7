import { readFile, writeFile } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import { codeOf } from "../../base/errors.ts";
import { packageFile } from "../../system/package.ts";
import type { Action } from "../command.ts";
import { cannot } from "../files.ts";
import { refuse } from "../stop.ts";

export const init: Action = async (session, [file = "fleet.yaml"]) => {
  const starter = await readFile(packageFile("examples/starter.yaml"), "utf8");
  const schema = `# yaml-language-server: $schema=${pathToFileURL(packageFile("schema/fleet.schema.json"))}\n`;
  await writeFile(file, schema + starter, { flag: "wx" }).catch((error) =>
    codeOf(error) === "EEXIST"
      ? refuse(`${file} exists already, and was left as it is.`)
      : cannot("write", file, error),
  );
  session.terminal.result({ file }, () => `Wrote ${file}.`);
  session.terminal.next(`\`planner simulate ${file}\`. The file says how to start its agents`);
  return 0;
};
