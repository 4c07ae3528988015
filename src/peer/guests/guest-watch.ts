import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError } from "../../base/errors.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { Deadline, isTransient } from "../../base/retry.ts";
import { guestSilenceMs } from "../../base/timings.ts";
import { heldRecord, type Selection, type ServiceRecord } from "../../registry/model/query.ts";
import type { Feed } from "../../registry/query/feed.ts";
import type { Attachment } from "./attachment.ts";
import { PULL, WATCH } from "./protocol.ts";

/** A pull waits for the next change. It is the attachment that notices a dead gateway, not this. */
const PULL_MS = 24 * 3_600_000;

/** Fills a feed from one gateway after another. The feed shows only where the next one's answer differs from the last. */
export class GuestWatch {
  /** Where it is subscribed. */
  gateway: PeerId | null = null;

  /** `genuine` gives those of the records that are their owners'. */
  constructor(
    private readonly context: PeerContext,
    private readonly attachment: Attachment,
    private readonly feed: Feed,
    private readonly genuine: (records: ServiceRecord[]) => Promise<HeldRecord[]>,
  ) {}

  async follow(watch: number, query: Selection): Promise<void> {
    const { context, attachment, feed } = this;
    const ending = new AbortController();
    const { signal } = ending;
    feed.ended.on(() => ending.abort());
    while (!feed.isEnded) {
      try {
        const gateway = this.gateway = await attachment.ready(new Deadline(context, { signal }));
        if (feed.isEnded) return;
        await attachment.callAt(gateway, WATCH, { watch, query }, guestSilenceMs(context.periodMs));
        await this.#readFrom(gateway, watch);
      } catch (error) {
        // A watch that has begun waits for a host to come back.
        const isHostless = error instanceof CoppiceError && error.code === "no_host";
        if (!isTransient(error) && !(isHostless && feed.isSynced)) throw error;
        await context.clock.sleep(Math.min(context.periodMs, 1000) / (isHostless ? 1 : 10), signal);
      }
    }
  }

  async #readFrom(gateway: PeerId, watch: number): Promise<void> {
    const { attachment, feed } = this;
    /** The gateway's whole answer, until it says `synced`. */
    let answer: Map<string, HeldRecord> | null = new Map();
    while (gateway === attachment.gateway && !feed.isEnded) {
      for (const { type, record: given } of await attachment.callAt(gateway, PULL, watch, PULL_MS)) {
        if (type === "resync") answer = new Map();
        else if (type === "synced" && answer) {
          feed.replace(feed.within(EVERYTHING), [...answer.values()]);
          feed.sync();
          answer = null;
        } else if (type === "delete") feed.set(heldRecord(given), undefined);
        else if (type === "put") {
          for (const record of await this.genuine([given])) {
            if (answer) answer.set(identityOf(record), record);
            else feed.set(record, record);
          }
        }
      }
    }
  }
}
