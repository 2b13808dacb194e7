import { expect, test } from "vitest";
import { readEndpointFile } from "../../cli/endpoint-file.ts";
import { ROOT } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";

test("controllers that share a state folder can write the endpoint file at the same moment", async () => {
  const lab = new Lab();
  const script = `
    const { writeEndpointFile } = await import(${JSON.stringify(`${ROOT}dist/cli/endpoint-file.js`)});
    for (let round = 0; round < 300; round++) await writeEndpointFile(".", { url: "url", token: "token" });`;
  const run = () => lab.finish(lab.spawnProgram(process.execPath, ["--input-type=module", "-e", script]));
  expect(await Promise.all([run(), run()])).toMatchObject([{ status: 0 }, { status: 0 }]);
  expect(readEndpointFile(lab.dir)).toBeUndefined();
});
