import { expect, test } from "vitest";
import { advertisedController } from "../../cli/advert.ts";
import { ROOT } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";

test("controllers that share a state folder can advertise at the same moment", async () => {
  const lab = new Lab();
  const script = `
    const { advertise } = await import(${JSON.stringify(`${ROOT}dist/cli/advert.js`)});
    for (let round = 0; round < 300; round++) await advertise(".", { url: "url", token: "token" });`;
  const run = () => lab.finish(lab.spawnProgram(process.execPath, ["--input-type=module", "-e", script]));
  expect(await Promise.all([run(), run()])).toMatchObject([{ status: 0 }, { status: 0 }]);
  expect(advertisedController(lab.dir)).toBeUndefined();
});
