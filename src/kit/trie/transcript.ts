/** Tells a counter-example event by event, in the notation of the node's tests: `label@id`, and `#key` for a record. */
import { type Address, peerOf } from "../../../actors/address.ts";
import type { Message } from "../../../actors/messages.ts";
import type { RecordRef } from "../../../actors/record.ts";
import { count } from "../../base/wording.ts";
import type { Trace } from "../search/space.ts";
import { codeOf, PEERS } from "./addresses.ts";
import { imageOf, type LetterEntry, letterOf, type NodeEntry, STRAY } from "./catalog.ts";
import { flawsOf } from "./settled.ts";
import type { TrieSpace } from "./space.ts";
import type { Happening, World } from "./world.ts";

const ROUND_LENGTHS = [1, 2, 3, 4, 5, 6, 7, 8];

export function transcriptOf({ start, steps, loopsFrom }: Trace, space: TrieSpace): string[] {
  const { packing, schedule, steps: { layout } } = space;
  const narrator = new Narrator();
  let world = packing.unpack(start);
  const lines = ["At the start:", ...narrator.picture(world)];
  if (layout.peers > 1) {
    lines.push(`  q is home to ${layout.away.join(" ") || "no label"}, and p to the rest`);
  }
  lines.push("Period 1:");
  steps.forEach(({ move, state }, i) => {
    if (i === loopsFrom) lines.push("From here on it repeats for ever:");
    const histories: Happening[][] = [];
    world.history = [];
    schedule.forEachNext(world, ({ history }) => histories.push(history!));
    lines.push(...histories[move].flatMap((happening) => narrator.tell(happening)));
    world = packing.unpack(state);
  });
  if (lines.at(-1)!.startsWith("Period")) lines.pop();
  return [
    ...withoutRepeats(lines),
    "At the end:",
    ...narrator.picture(world),
    ...world.hasLostRecord ? ["A record has been lost."] : [],
    ...world.phase === "broken" ? ["The tree had settled, and has changed since."] : [],
    ...flawsOf(world.nodes, layout).map(({ label, problem }) =>
      `The node ${JSON.stringify(label)} ${problem}.`
    ),
  ];
}

/** A message that goes round until it is too deep would otherwise take a thousand lines. */
function withoutRepeats(lines: readonly string[]): string[] {
  const kept: string[] = [];
  for (let at = 0; at < lines.length;) {
    const repeatsOf = (length: number): number => {
      let end = at;
      while (end < lines.length && lines[end] === lines[end - length]) end++;
      return Math.floor((end - at) / length);
    };
    const length = ROUND_LENGTHS.find((length) => repeatsOf(length) > 2);
    kept.push(length ? `  (the last ${count(length, "line")} ${repeatsOf(length)} times more)` : lines[at]);
    at += length ? length * repeatsOf(length) : 1;
  }
  return kept;
}

class Narrator {
  /** A node keeps its number, however often its address is renamed. */
  #numbers = new Map<number, number>();
  #named = 0;
  #period = 1;

  picture(world: World): string[] {
    const messages = world.queues.flat().map((message) => world.letterIn(message));
    const names = world.nodes.map((node) => this.#name(imageOf(node)));
    return [
      ...world.nodes.map((node, i) => `  ${names[i]} is ${this.#memory(node)}`),
      ...messages.map((it) => `  ${this.#sending(it)} is under way from ${this.#name(letterOf(it).from)}`),
      ...world.rootless > 0 ? [`  sweeps in a row that found no root on p: ${world.rootless}`] : [],
    ];
  }

  tell(happening: Happening): string[] {
    switch (happening.kind) {
      case "period":
        return [`Period ${++this.#period}:`];
      case "expiry":
        return [`    ${this.#sending(happening.letter)} is too deep, and is dropped`];
      case "renaming":
        this.#numbers = new Map([...happening.codes].map(([from, to]) => [to, this.#number(from)]));
        return [];
      case "step":
        return this.#step(happening);
    }
  }

  #step({ peer, node, letter, outcome }: Extract<Happening, { kind: "step" }>): string[] {
    for (const code of outcome.minted) this.#numbers.delete(code);
    const got = letter && letterOf(letter);
    const event = got
      ? `${this.#name(got.to)} gets ${this.#message(got.message)} from ${this.#name(got.from)}`
      : node
      ? `${this.#name(imageOf(node))} ticks`
      : `${PEERS[peer]} finds no root`;
    const sent = outcome.sent.map(({ letter, waitsForRoot }) =>
      `${this.#sending(letter)}${waitsForRoot ? " once there is a root" : ""}`
    );
    const lines = [`  ${event}${sent.length > 0 ? `, and sends ${sent.join(", ")}` : ""}`];
    if (outcome.threw) lines.push("    a rule throws");
    if (node && !outcome.node) lines.push("    it stops");
    if (outcome.node && outcome.node !== node) {
      lines.push(
        `    ${node ? "it is now" : `${this.#name(imageOf(outcome.node))} starts:`} ${
          this.#memory(outcome.node)
        }`,
      );
    }
    return lines;
  }

  #memory(node: NodeEntry): string {
    const { state, parent, children, records, waited, proposed } = imageOf(node);
    const neighbour = (it: Address & { silence: number; unborn?: boolean }): string =>
      `${this.#name(it)}${it.silence ? ` (silent ${it.silence})` : ""}${it.unborn ? " (unborn)" : ""}`;
    return [
      state,
      parent && `parent ${neighbour(parent)}`,
      children.length > 0 && `children ${children.map(neighbour).join(" ")}`,
      records.length > 0 && `records ${records.map(recordName).join(" ")}`,
      waited > 0 && `waited ${waited}`,
      proposed && `proposed ${this.#name(proposed)}`,
    ].filter(Boolean).join(", ");
  }

  #sending(letter: LetterEntry): string {
    const { to, message } = letterOf(letter);
    return `${this.#message(message)} to ${this.#name(to)}`;
  }

  #message(message: Message): string {
    const details = [
      ..."parent" in message ? [this.#name(message.parent)] : [],
      ..."children" in message ? message.children.map((child) => this.#name(child)) : [],
      ..."records" in message ? message.records.map(recordName) : [],
      ..."record" in message ? [recordName(message.record)] : [],
      ..."returned" in message && message.returned ? [this.#message(message.returned)] : [],
      ...Object.entries(message).filter(([, value]) => value === true).map(([flag]) => flag),
    ];
    return `${message.type}${details.length > 0 ? `(${details.join(" ")})` : ""}`;
  }

  #name(address: Address): string {
    const peer = peerOf(address);
    return peer === address.id ? peer : `${address.label}@${peer}.${this.#number(codeOf(address))}`;
  }

  #number(code: number): number {
    if (!this.#numbers.has(code)) this.#numbers.set(code, ++this.#named);
    return this.#numbers.get(code)!;
  }
}

function recordName({ key, id }: RecordRef): string {
  return `#${key}${id === "1" ? "" : id === STRAY ? "*" : `/${id}`}`;
}
