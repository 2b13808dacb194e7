import type { Layout } from "./object-tree.ts";

export const BLUEPRINT: Layout = {
  sleds: "leaves",
  services: "inline",
  revisions: "inline",
  files: "inline",
};
export const POLICY: Layout = { sleds: "inline", services: "inline" };
export const COLLECTION: Layout = { sleds: "leaves" };
