// Loaded into an agent before its own code, to kill it at a chosen step of a write.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";

const die = () => process.kill(process.pid, "SIGKILL");
const { CRASH_AT } = process.env;

if (CRASH_AT === "record") {
  const write = fs.writeFileSync;
  const hasPid = (text) => String(text).includes('"pid"');
  fs.writeFileSync = (path, content, ...rest) =>
    hasPid(content) && !hasPid(fs.readFileSync(path.replace(/\.new$/, "")))
      ? die()
      : write(path, content, ...rest);
} else {
  const steps = [];
  const watch = (owner, method, label) => {
    const real = owner[method].bind(owner);
    owner[method] = async (...args) => {
      if (label === CRASH_AT && method === "writeFile") await real(args[0].slice(0, 40));
      if (label === CRASH_AT) die();
      steps.push(label);
      fs.writeFileSync("steps.txt", steps.join(" "));
      return real(...args);
    };
  };
  const open = fs.promises.open;
  fs.promises.open = async (path, ...rest) => {
    const handle = await open(path, ...rest);
    if (path.endsWith("ledger.json.new")) {
      watch(handle, "writeFile", "write");
      watch(handle, "sync", "sync");
    } else if (steps.at(-1) === "rename") watch(handle, "sync", "sync_folder");
    return handle;
  };
  watch(fs.promises, "rename", "rename");
}
syncBuiltinESMExports();
