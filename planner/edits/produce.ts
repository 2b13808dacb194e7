import { Immer } from "immer";

/** Freezing is off: it would walk every new zone once more, and would freeze the caller's input too. */
export const { produce } = new Immer({ autoFreeze: false });
