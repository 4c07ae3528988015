/** What a channel holds, and what can happen to it. */
import * as v from "valibot";
import { parseInput } from "../../base/input.ts";
import type { Random } from "../../base/ports.ts";
import { below } from "../../base/random.ts";
import { count } from "../../base/wording.ts";
import type { Domain } from "./domains.ts";
import type { ChannelRules, Envelope } from "./types.ts";
import { isSame, keyOf } from "./values.ts";

export type Contents = readonly Envelope[];

/** A duplicate is a delivery that leaves the message in its channel. */
export type Fate = "deliver" | "duplicate" | "lose";

const Whole = (least: number) => v.pipe(v.number(), v.integer(), v.minValue(least));
const RulesSchema = v.strictObject({
  capacity: v.optional(
    v.union([Whole(1), v.literal(Infinity)], "it must be a whole number from 1, or Infinity"),
    1,
  ),
  garbage: v.optional(Whole(0)),
  reorders: v.optional(v.boolean(), false),
  loses: v.optional(v.boolean(), false),
  duplicates: v.optional(v.boolean(), false),
});

export class Channels {
  readonly rules: ChannelRules;
  readonly fates: readonly Fate[];

  constructor(given: Partial<ChannelRules>) {
    const { garbage, ...rules } = parseInput(RulesSchema, given, "its result");
    const { capacity, duplicates, loses } = rules;
    this.rules = { ...rules, garbage: Math.min(capacity, garbage ?? (capacity === Infinity ? 1 : capacity)) };
    this.fates = (["deliver", "duplicate", "lose"] as const).filter((_, i) => [true, duplicates, loses][i]);
  }

  with(contents: Contents, envelope: Envelope): Contents {
    if (contents.length >= this.rules.capacity) return contents;
    if (!this.rules.reorders) return [...contents, envelope];
    const key = keyOf(envelope.message);
    const place = contents.findLastIndex(({ message }) => keyOf(message) <= key);
    if (place >= 0 && isSame(contents[place].message, envelope.message)) return contents;
    return [...contents.slice(0, place + 1), envelope, ...contents.slice(place + 1)];
  }

  /** Those that may come out next. */
  heads(contents: Contents): Contents {
    return this.rules.reorders ? contents : contents.slice(0, 1);
  }

  without(contents: Contents, head: Envelope): Contents {
    const place = contents.indexOf(head);
    return contents.filter((_, i) => i !== place);
  }

  /** How many things a channel can hold at the start, given how many messages it can carry. */
  countGarbage(messages: number): number {
    let [total, ways] = [1, 1];
    for (let held = 0; held < this.rules.garbage; held++) {
      total += ways *= this.rules.reorders ? (messages - held) / (held + 1) : messages;
    }
    return total;
  }

  allGarbage(envelopes: Domain<Envelope>): Contents[] {
    const all = new Map<string, Contents>([[keyOf([]), []]]);
    for (const contents of all.values()) {
      if (contents.length === this.rules.garbage) break;
      for (const envelope of envelopes.values()) {
        const longer = this.with(contents, envelope);
        all.set(keyOf(longer), longer);
      }
    }
    return [...all.values()];
  }

  drawGarbage(envelopes: Domain<Envelope>, random: Random): Contents {
    const length = envelopes.size > 0 ? below(random, this.rules.garbage + 1) : 0;
    return Array.from({ length }, () => envelopes.draw(random)).reduce(this.with.bind(this), []);
  }

  describe(startsEmpty: boolean): string {
    const { capacity, garbage, reorders, loses, duplicates } = this.rules;
    return [
      `channels that hold ${capacity === Infinity ? "any number of messages" : count(capacity, "message")}`,
      startsEmpty || garbage === 0 ? "empty at the start" : `any ${garbage} or fewer at the start`,
      reorders ? "in any order, equal ones counting as one" : "in order",
      ...loses ? ["with fair loss"] : [],
      ...duplicates ? ["with finite duplication"] : [],
    ].join(", ");
  }
}
