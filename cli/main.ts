#!/usr/bin/env node
import { buildProgram } from "./program.ts";

// A reader that has seen enough, such as `head`, is no error. The command still finishes its work.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") process.exitCode = 1;
  });
}

await buildProgram().parseAsync();
