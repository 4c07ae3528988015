import type { AnyStateMachine } from "xstate";
import { isQuiet, type NodeMemory } from "../../actors/node.ts";
import { trieNode } from "../../actors/trie-node/machine.ts";
import type { PeerContext } from "../base/context.ts";
import { type Discovery, HomeDiscovery, type LocalNodes } from "./discovery.ts";
import type { Neighbourhood } from "./neighbourhood.ts";

/** The rules that an overlay's nodes follow, and what those need of the runtime. */
export interface RuleSet {
  /** Its context is a `NodeMemory`, and it emits `NodeEffect`s. */
  readonly machine: AnyStateMachine;
  /** Whether a message reaches a node only if its label matches, besides its id. */
  readonly checksLabels: boolean;
  /** Whether the empty label's home founds a root when it has none. */
  readonly rootsAtHome: boolean;
  readonly Discovery: new (context: PeerContext, runtime: LocalNodes, peers: Neighbourhood) => Discovery;
  /** Whether the sweep may skip the node. */
  isQuiet(state: string, node: NodeMemory): boolean;
}

export const COPPICE_RULES: RuleSet = {
  machine: trieNode,
  checksLabels: true,
  rootsAtHome: true,
  Discovery: HomeDiscovery,
  isQuiet,
};

export type RulesName = "coppice" | "published";
