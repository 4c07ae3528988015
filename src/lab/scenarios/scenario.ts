/** What a scenario may say. Every scalar arrives as the text that was typed, whether in YAML or in JSON. */
import * as v from "valibot";
import { RULES } from "../../../signaling/protocol.ts";
import { parseDuration } from "../../base/duration.ts";
import { quote } from "../../base/errors.ts";
import { FAULT_NAMES } from "../../peer/chaos/catalogue.ts";
import { MOST_PARTS } from "../../peer/chaos/fault.ts";
import { PEER_KINDS } from "../../transport/card.ts";
import { SIMULATED_FAULT_NAMES } from "./simulated-faults.ts";

/** A scenario runs on overlays of any period, so it may count time in periods. */
export type Span = { readonly periods: number } | { readonly ms: number };

export const MOST_RECORDS = 5_000;
export const MOST_RUNS = 10_000;
export const LARGEST_SEED = 2 ** 32 - 1;

export function millisecondsOf(span: Span, periodMs: number): number {
  return Math.round("ms" in span ? span.ms : span.periods * periodMs);
}

const mustBe = (expected: string) => ({ input }: { input: unknown }): string =>
  `must be ${expected}, not ${
    typeof input === "string"
      ? quote(input)
      : input === null
      ? "empty"
      : Array.isArray(input)
      ? "a list"
      : "a mapping"
  }`;

/** `read` returns null for text that it cannot read. */
function scalar<Value>(expected: string, read: (text: string) => Value | null) {
  return v.pipe(
    v.string(mustBe(expected)),
    v.check((text) => read(text.trim()) !== null, mustBe(expected)),
    v.transform((text) => read(text.trim())!),
  );
}

const whole = (least: number, most: number) =>
  scalar(
    `a whole number from ${least} to ${most}`,
    (text) =>
      /^\d+(\.0+)?$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : null,
  );

const decimal = (what: string, most: number) =>
  scalar(
    `${what} from 0 to ${most}`,
    (text) => /^\d*\.?\d+(e-\d+)?$/i.test(text) && Number(text) <= most ? Number(text) : null,
  );
const rate = decimal("a number of peers a period,", 100);

const share = scalar("a share such as 0.3 or 30%", (text) => {
  const [, digits, percent] = /^(\d*\.?\d+(?:e-\d+)?)\s*(%?)$/i.exec(text) ?? [];
  const value = Number(percent ? (Number(digits) / 100).toPrecision(12) : digits);
  return value <= 1 ? value : null;
});

function readMs(text: string): number | null {
  try {
    return parseDuration(text.replace(/(?<=\d)\s+/, ""), "it");
  } catch {
    return null;
  }
}

function readSpan(text: string): Span | null {
  const periods = /^(\d{1,9}(?:\.\d+)?)\s*(?:p|periods?)$/i.exec(text)?.[1];
  if (periods || text === "0") return { periods: Number(periods ?? 0) };
  const ms = readMs(text);
  return ms === null ? null : { ms };
}

const span = scalar('a time such as "3 periods" or "10s"', readSpan);
const lasting = v.pipe(span, v.check((span) => Object.values(span)[0] > 0, "must be longer than zero"));
const milliseconds = (least: number) =>
  scalar(`a duration from ${least}ms to 1m`, (text) => {
    const ms = readMs(text);
    return ms !== null && ms >= least && ms <= 60_000 ? ms : null;
  });

const text = v.string(mustBe("text"));
const seed = whole(0, LARGEST_SEED);
const oneOf = <Name extends string>(names: readonly Name[], expected: string) =>
  scalar(expected, (text) => names.find((name) => name === text.toLowerCase()) ?? null);

/** One item may stand without its list. */
const listOf = <Item extends v.GenericSchema>(item: Item) =>
  v.pipe(v.unknown(), v.transform((items) => [items].flat()), v.array(item), v.nonEmpty("must not be empty"));

export function isMapping(input: unknown): input is Record<string, unknown> {
  return typeof input === "object" && input !== null && !Array.isArray(input);
}

function mapping<Entries extends v.ObjectEntries>(entries: Entries) {
  const settings = Object.keys(entries).join(", ");
  const notMapping = mustBe(`a mapping with the settings ${settings}`);
  return v.pipe(
    v.custom<unknown>(isMapping, notMapping),
    v.strictObject(
      entries,
      ({ expected }) => expected === "never" ? `is not a setting here; there are ${settings}` : "is missing",
    ),
  );
}

const StepSchema = mapping({
  fault: oneOf(
    [...FAULT_NAMES, ...SIMULATED_FAULT_NAMES],
    `one of those that "coppice chaos list" explains, or in the simulator ${
      SIMULATED_FAULT_NAMES.join(" or ")
    }`,
  ),
  at: v.optional(span, "2 periods"),
  every: v.optional(lasting),
  times: v.optional(whole(1, 1_000)),
  share: v.optional(share),
  prefix: v.optional(text),
  peers: v.optional(listOf(text)),
  kinds: v.optional(listOf(oneOf(PEER_KINDS, "deno, browser or edge"))),
  zones: v.optional(listOf(text)),
  for: v.optional(lasting),
  delay: v.optional(lasting),
  parts: v.optional(whole(2, MOST_PARTS)),
  rate: v.optional(rate),
  joins: v.optional(rate),
  leaves: v.optional(rate),
  graceful: v.optional(share),
  seed: v.optional(seed),
});

export const ScenarioSchema = mapping({
  name: v.optional(text),
  description: v.optional(text, ""),
  seed: v.optional(seed, "1"),
  repair: v.optional(
    v.pipe(oneOf(["true", "false"], "true or false"), v.transform((is) => is === "true")),
    "true",
  ),
  simulation: v.optional(
    mapping({
      peers: v.optional(whole(1, 100), "8"),
      period: v.optional(milliseconds(10), "1s"),
      delay: v.optional(milliseconds(1)),
      rules: v.optional(oneOf(RULES, RULES.join(" or ")), "coppice"),
    }),
    {},
  ),
  workload: v.optional(
    mapping({
      records: v.optional(whole(1, MOST_RECORDS)),
      names: v.optional(v.pipe(v.string(mustBe("a file's path")), v.nonEmpty("must not be empty"))),
      skew: v.optional(decimal("an exponent", 5), "0"),
      prefix: v.optional(
        v.pipe(text, v.regex(/^(?!\s)\P{Cc}{0,100}$/u, mustBe("a short start for names"))),
        "",
      ),
      lookups: v.optional(whole(1, 200), "10"),
      timeout: v.optional(lasting, "1 period"),
      writes: v.optional(whole(0, 100), "0"),
    }),
    {},
  ),
  faults: listOf(StepSchema),
  watch: v.optional(lasting),
  expect: v.optional(
    mapping({
      "heals-within": v.optional(span),
      satisfaction: v.optional(share),
      "satisfaction-random": v.optional(share),
      "wrong-answers": v.optional(whole(0, 1e9)),
      "lost-records": v.optional(whole(0, 1e9)),
    }),
    {},
  ),
});

/** What makes a sweep of a scenario. */
export const SweepSchema = v.object({
  seeds: v.optional(v.lazy((input) => Array.isArray(input) ? listOf(seed) : whole(1, MOST_RUNS)), "1"),
  vary: v.optional(
    v.custom<Record<string, unknown>>(isMapping, mustBe("a mapping such as {faults.0.share: [10%, 30%]}")),
    {},
  ),
});

/** The names in each file, by its path as the scenario spells it. */
export type NameFiles = Readonly<Record<string, readonly string[]>>;
export const NameFilesSchema = v.optional(
  v.record(v.string(), v.pipe(v.array(v.string()), v.nonEmpty(), v.maxLength(MOST_RECORDS))),
  {},
);

/** One fault, or with `every` and `times` a series of them. */
export type Step = v.InferOutput<typeof StepSchema> & { readonly line: number };

export interface Scenario extends Omit<v.InferOutput<typeof ScenarioSchema>, "name" | "faults"> {
  readonly name: string;
  readonly faults: readonly Step[];
  /** What the files that it refers to hold, once they have been read. */
  readonly files?: NameFiles;
}
