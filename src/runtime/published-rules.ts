import { publishedNode } from "../../actors/published/machine.ts";
import { RandomDiscovery } from "./random-discovery.ts";
import type { RuleSet } from "./rule-sets.ts";

export const PUBLISHED_RULES: RuleSet = {
  machine: publishedNode,
  checksLabels: false,
  rootsAtHome: false,
  Discovery: RandomDiscovery,
  isQuiet: () => false,
};
