/** How one peer's chaos reaches another's actor. Orders go as notes, outside the streams that chaos may be breaking. */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { Memo } from "../../base/memo.ts";
import type { Messenger } from "../../transport/messenger.ts";
import type { Payload } from "../../transport/router.ts";
import { Count } from "../../transport/wire.ts";
import { ANY_ORDER, REFUSAL } from "./refusal.ts";

export const LONGEST_FAULT_MS = 600_000;
export const Share = v.pipe(v.number(), v.minValue(0), v.maxValue(1));
export const Seed = v.pipe(v.number(), v.safeInteger());
const Lasting = v.pipe(v.number(), v.minValue(1), v.maxValue(LONGEST_FAULT_MS));

const OrderSchema = v.variant("type", [
  v.object({
    type: v.literal("CORRUPT"),
    corruption: v.object({ fault: v.string(), share: Share, prefix: v.string(), seed: Seed }),
  }),
  v.object({
    type: v.literal("AFFLICT"),
    affliction: v.object({
      fault: v.string(),
      forMs: Lasting,
      share: Share,
      delayMs: Lasting,
      side: v.array(v.string()),
      seed: Seed,
    }),
  }),
  v.object({ type: v.literal("HOLD"), forMs: Lasting }),
  v.object({ type: v.picklist(["STEP", "RESUME", "STOP", "REPORT"]) }),
]);

export const FiringSchema = v.object({
  node: v.object({ id: v.string(), label: v.string() }),
  event: v.string(),
  rules: v.array(v.string()),
  from: v.string(),
  to: v.string(),
  sent: v.array(v.string()),
});

const ReportSchema = v.object({
  struck: Count,
  held: v.boolean(),
  lasting: v.array(v.string()),
  /** After a step: how many transitions there were, how often each rule fired, and the first of the transitions. */
  transitions: Count,
  rules: v.array(v.tuple([v.string(), Count])),
  firings: v.array(FiringSchema),
});

export type Order = v.InferOutput<typeof OrderSchema>;
export type Report = v.InferOutput<typeof ReportSchema>;

const ORDER = { ...ANY_ORDER, schema: v.object({ ticket: v.number(), order: OrderSchema }) };
const REPORT = { ...REFUSAL, schema: v.object({ ticket: v.number(), report: v.nullable(ReportSchema) }) };

const ATTEMPTS = 20;
const REPEAT_MS = 250;
const REPORTS_KEPT = 64;

export function isOrder(payload: Payload | null): boolean {
  return payload?.t === "note" && (payload.name === ORDER.name || payload.name === REPORT.name);
}

export class Orders {
  readonly #awaited = new Map<string, (report: Report | null) => void>();

  constructor(
    private readonly context: PeerContext,
    private readonly messenger: Messenger,
    private readonly obey: (order: Order) => Report,
  ) {
    // An order that is repeated is answered again, but carried out once.
    const given = new Memo<Report>(REPORTS_KEPT);
    messenger.on(ORDER, ({ ticket, order }, { id, via }) => {
      messenger.note(id, REPORT, { ticket, report: given.get(`${id} ${ticket}`, () => obey(order)) }, via);
    });
    messenger.on(REPORT, ({ ticket, report }, { id }) => this.#awaited.get(`${id} ${ticket}`)?.(report));
  }

  /** Null from a peer that does not allow chaos, or does not answer. */
  give(peer: PeerId, order: Order, attempts = ATTEMPTS): Promise<Report | null> {
    const { id, clock, random } = this.context;
    if (peer === id) return Promise.resolve(this.obey(order));
    const ticket = Math.floor(random() * 2 ** 48);
    const { promise, resolve } = Promise.withResolvers<Report | null>();
    const name = `${peer} ${ticket}`;
    const attempt = (left: number): void => {
      if (left === 0 || !this.#awaited.has(name)) return resolve(null);
      // By the link itself first, since a detour may lead through a peer that is paused.
      this.messenger.note(peer, ORDER, { ticket, order }, (attempts - left) % 2 === 0 ? peer : undefined);
      clock.alarm(REPEAT_MS, () => attempt(left - 1));
    };
    this.#awaited.set(name, resolve);
    attempt(attempts);
    return promise.finally(() => this.#awaited.delete(name));
  }

  /** For a peer that is closing. */
  abandon(): void {
    for (const resolve of this.#awaited.values()) resolve(null);
  }
}
