import { lookup } from "../../base/records.ts";
import { notFound, type Result } from "../../schema/failure.ts";
import type { SimulatedSled } from "../simulated-sled.ts";
import type { World } from "../world.ts";
import { type Command, type Commands, command, SILENT } from "./command.ts";
import { DURATION, PORT_RANGE, word } from "./parameters.ts";

function withSled(
  world: World,
  name: string,
  act: (sled: SimulatedSled, world: World) => void,
): Result<string> {
  const sled = world.sleds.get(name);
  if (!sled) return notFound("sled", name, world.sleds.keys());
  act(sled, world);
  return SILENT;
}

function onSled(does: string, act: (sled: SimulatedSled, world: World) => void): Command {
  return command([word("SLED")], does, ({ world }, name) => withSled(world, name, act));
}

/** What can happen to the machines. */
export const FAULTS: Commands = {
  silence: onSled("Cuts a sled off. Its zones go on running.", (sled) =>
    Object.assign(sled, { reachable: false }),
  ),
  kill: onSled("Powers a sled off. It keeps its ledger.", (sled) => sled.powerOff()),
  reboot: onSled("Ends every process on a sled, and starts its zones again.", (sled, world) => {
    sled.reboot();
    world.tick([sled], 0);
  }),
  freeze: onSled("Makes a sled store configs without applying them.", (sled) =>
    Object.assign(sled, { frozen: true }),
  ),
  linger: onSled("Makes a sled's zones ignore their stop signal.", (sled) =>
    Object.assign(sled, { stubborn: true }),
  ),
  restore: onSled("Ends every fault on a sled, and starts its zones again.", (sled, world) => {
    sled.restore();
    world.tick([sled]);
  }),
  wipe: onSled("Puts a blank machine in a sled's place.", ({ name }, world) => {
    const spec = lookup(world.policy.sleds, name)?.spec;
    if (spec) world.replaceMachine(name, spec);
  }),
  ports: command(
    [word("SLED"), PORT_RANGE],
    "Sets the port range that a sled's agent reports.",
    ({ world }, name, range) => withSled(world, name, (sled) => sled.setHardware({ port_range: range })),
  ),
  wait: command([DURATION], "Moves the clock on.", ({ world }, durationMs) => {
    world.wait(durationMs);
    return SILENT;
  }),
};
