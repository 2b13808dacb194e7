import { lookup } from "../../base/records.ts";
import { parseDuration } from "../../base/units.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { SimulatedSled } from "../simulated-sled.ts";
import type { World } from "../world.ts";
import { type Command, type Commands, onZone, type Session, SILENT } from "./command.ts";

function onSled(does: string, act: (sled: SimulatedSled, world: World) => void): Command {
  const run = ({ world }: Session, [name = ""]: string[]): Result<string> => {
    const sled = world.sleds.get(name);
    if (!sled) return notFound("sled", name, world.sleds.keys());
    act(sled, world);
    return SILENT;
  };
  return { usage: "SLED", does, run };
}

/** What can happen to the machines. */
export const FAULTS: Commands = {
  silence: onSled("Cuts a sled off. Its zones go on running.", (sled) =>
    Object.assign(sled, { reachable: false }),
  ),
  kill: onSled("Powers a sled off. It keeps its ledger.", (sled) => sled.powerOff()),
  freeze: onSled("Makes a sled store configs without applying them.", (sled) =>
    Object.assign(sled, { frozen: true }),
  ),
  linger: onSled("Makes a sled's zones ignore their stop signal.", (sled) =>
    Object.assign(sled, { stubborn: true }),
  ),
  restore: onSled("Ends every fault on a sled, and starts its zones again.", (sled, world) => {
    Object.assign(sled, { reachable: true, frozen: false, stubborn: false }).revive(world);
    world.tick([sled]);
  }),
  wipe: onSled("Puts a blank machine in a sled's place.", ({ name }, world) => {
    const spec = lookup(world.policy.sleds, name)?.spec;
    if (spec) world.replaceMachine(name, spec);
  }),
  ports: {
    usage: "SLED FIRST-LAST",
    does: "Sets the port range that a sled's agent reports.",
    run: (session, [name = "", range = ""]) => {
      const [, first, last] = /^(\d+)-(\d+)$/.exec(range) ?? [];
      if (!first) return fail("invalid_script", `"${range}" is not a range of ports.`);
      return onSled("", (sled) =>
        sled.setHardware({ port_range: { first: Number(first), last: Number(last) } }),
      ).run(session, [name]);
    },
  },
  crash: onZone(
    "Makes a zone keep exiting, until it restarts or its sled is restored.",
    ({ world }, { sledName, zone }) => {
      world.sleds.get(sledName)?.crash(zone.id);
      return SILENT;
    },
  ),
  break: {
    usage: "WORD",
    does: "From now on, a zone whose command has this word exits as soon as it starts.",
    run: ({ world }, [word = ""]) => {
      world.brokenWords.add(word);
      return SILENT;
    },
  },
  wait: {
    usage: "DURATION",
    does: "Moves the clock on.",
    run: ({ world }, [text = ""]) => {
      const ms = parseDuration(text);
      if (ms === undefined) return fail("invalid_script", `"${text}" is not a duration.`);
      world.nowMs += ms;
      return SILENT;
    },
  },
};
