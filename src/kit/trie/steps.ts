/**
 * Remembers each step, so that the machine runs it once. What a step does depends on its node, its event, and the answers
 * to the questions that it asks on the way. So what is kept for a node and an event is a decision tree.
 */
import type { RuleSet } from "../../runtime/rule-sets.ts";
import { peerIndexOf, PEERS } from "./addresses.ts";
import { Catalog, type LetterEntry, type NodeEntry } from "./catalog.ts";
import type { Layout } from "./layout.ts";
import { type Ask, type Outcome, Probe } from "./probe.ts";
import { type Answer, edgesTo, Oracle, type Question } from "./questions.ts";
import type { World } from "./world.ts";

/** It has a question, or a result, or has not been run yet. */
class Decision<Result> {
  question: Question | null = null;
  branches: Map<Answer, Decision<Result>> | null = null;
  results: readonly Result[] | null = null;

  constructor(readonly parent: Decision<Result> | null = null, readonly answer: Answer = 0) {}
}

/** Measured on the heap, and rounded up. */
const BYTES_PER_ENTRY = 700;
const BYTES_PER_DECISION = 400;
const NO_NODE = 0;
const TICK = 0;

export class Steps {
  readonly catalog = new Catalog();
  readonly #probes: readonly Probe[];
  readonly #oracle: Oracle;
  /** By node and letter. */
  readonly #events: Map<number, Decision<Outcome>>[] = [];
  readonly #looks: Decision<boolean>[] = [];
  readonly #keeperTicks: Decision<Outcome>[] = [];
  #decisions = 0;

  constructor(readonly layout: Layout, rules: RuleSet) {
    this.#probes = PEERS.map((_, peer) => new Probe(peer, layout, rules, this.catalog));
    this.#oracle = new Oracle(layout);
  }

  get bytes(): number {
    const { nodes, letters } = this.catalog;
    return (nodes.size + letters.size) * BYTES_PER_ENTRY + this.#decisions * BYTES_PER_DECISION;
  }

  isQuiet(world: World, node: NodeEntry): boolean {
    const probe = this.#probes[peerIndexOf(node.address)];
    return this.#follow(
      this.#looks[node.number] ??= new Decision(),
      world,
      (ask) => probe.isQuiet(node, ask),
    )[0];
  }

  tick(world: World, node: NodeEntry): readonly Outcome[] {
    const probe = this.#probes[peerIndexOf(node.address)];
    return this.#follow(this.#treeOf(node.number, TICK), world, (ask) => probe.tick(node, ask));
  }

  deliver(world: World, letter: LetterEntry, node: NodeEntry | undefined): readonly Outcome[] {
    const tree = this.#treeOf(node?.number ?? NO_NODE, letter.number);
    return this.#follow(tree, world, (ask) => this.#probes[letter.peer].deliver(letter, node, ask));
  }

  tickKeeper(world: World): readonly Outcome[] {
    const tree = this.#keeperTicks[world.rootless] ??= new Decision();
    return this.#follow(tree, world, (ask) => this.#probes[0].tickKeeper(world.rootless, ask));
  }

  #treeOf(node: number, event: number): Decision<Outcome> {
    const trees = this.#events[node] ??= new Map();
    let tree = trees.get(event);
    if (!tree) trees.set(event, tree = new Decision());
    return tree;
  }

  #follow<Result>(from: Decision<Result>, world: World, run: (ask: Ask) => Result): readonly Result[] {
    for (let decision = from;;) {
      if (decision.results) return decision.results;
      const { question } = decision;
      if (!question) this.#learn(decision, world, run);
      else if (question.kind === "edges") {
        decision = branch(decision, edgesTo(question.self, question.other, world));
      } else {
        const answers = this.#oracle.answers(question, world);
        if (answers.length > 1) {
          return [
            ...new Set(answers.flatMap((answer) => this.#follow(branch(decision, answer), world, run))),
          ];
        }
        decision = branch(decision, answers[0]);
      }
    }
  }

  /** Runs the step with the answers that lead to this decision, and from there on with the first of each question's. */
  #learn<Result>(from: Decision<Result>, world: World, run: (ask: Ask) => Result): void {
    const given = new Map<string, Answer>();
    for (let at = from; at.parent; at = at.parent) given.set(JSON.stringify(at.parent.question), at.answer);
    let decision = from;
    let failure: unknown;
    const result = run((question) => {
      const key = JSON.stringify(question);
      if (given.has(key)) return given.get(key)!;
      try {
        given.set(key, this.#oracle.answers(question, world)[0]);
      } catch (error) {
        // The runtime would take this for a fault of the node's.
        throw failure = error;
      }
      decision.question = question;
      decision = branch(decision, given.get(key)!);
      this.#decisions++;
      return given.get(key)!;
    });
    if (failure) throw failure;
    decision.results = [result];
    this.#decisions++;
  }
}

function branch<Result>(decision: Decision<Result>, answer: Answer): Decision<Result> {
  const branches = decision.branches ??= new Map();
  let next = branches.get(answer);
  if (!next) branches.set(answer, next = new Decision(decision, answer));
  return next;
}
