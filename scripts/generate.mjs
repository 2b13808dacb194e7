// Writes the files that follow from the code. A test fails when one of them is out of date.
import { writeFileSync } from "node:fs";
import { generatedFiles } from "./generated-files.mjs";

for (const [path, content] of Object.entries(generatedFiles())) writeFileSync(path, content);
