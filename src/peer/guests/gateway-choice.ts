import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError } from "../../base/errors.ts";
import { guestSilenceMs } from "../../base/timings.ts";
import { differ, ZONE_RADIUS_MS } from "../../overlay/geography/round-trips.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Attachment } from "./attachment.ts";
import { ZONE } from "./protocol.ts";

const PINGS = 3;
const LONGEST_PAUSE_PERIODS = 64;

interface Candidate {
  readonly id: PeerId;
  readonly ms: number;
  readonly zone: string;
}

/**
 * A guest attaches to whichever member answers first. If that one proves to be far, the guest times a member of each
 * other zone, and moves to the nearest. It looks less often the longer that nothing has changed.
 */
export class GatewayChoice {
  #timed: Candidate | null = null;
  /** The gateway, and how many zones it last named. */
  #situation = "";
  #periodsSince = 0;
  #isDue = false;
  #isLooking = false;

  /** A move would cut its channels, so it waits until it `isIdle`. */
  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly attachment: Attachment,
    private readonly isIdle: () => boolean,
    private readonly pin?: string,
  ) {}

  get zone(): string | null {
    const { gateway, news } = this.attachment;
    return this.pin ?? (gateway && news?.zone) ?? null;
  }

  /** The time to a peer that is `rtt` from the gateway. */
  beyondGateway(rtt: number | null = null): number | null {
    return rtt === null ? null : Math.round(10 * (rtt + (this.#timed?.ms ?? 0))) / 10;
  }

  /** Once a period. A released gateway knows no zones. */
  async review(): Promise<void> {
    const { gateway, news } = this.attachment;
    if (!gateway || !news?.zones || this.#isLooking) return;
    const situation = `${gateway} ${news.zones.length}`;
    const periods = this.#periodsSince = situation === this.#situation ? this.#periodsSince + 1 : 1;
    this.#situation = situation;
    this.#isDue ||= periods % Math.min(2 ** Math.ceil(Math.log2(periods)), LONGEST_PAUSE_PERIODS) === 0;
    if (!this.#isDue || !this.isIdle()) return await this.timeGateway();
    this.#isDue = false;
    this.#isLooking = true;
    await this.#look(gateway, news.zones.map(([, { id }]) => id)).finally(() => this.#isLooking = false);
  }

  /** Unless it has been timed already. */
  async timeGateway(): Promise<void> {
    const { gateway } = this.attachment;
    if (gateway && gateway !== this.#timed?.id) this.#timed = await this.#time(gateway, 1);
  }

  async #look(gateway: PeerId, others: readonly PeerId[]): Promise<void> {
    const { attachment, transport: { links } } = this;
    const present = this.#timed = await this.#time(gateway, PINGS);
    const isPinned = ({ zone }: Candidate): boolean => zone === this.pin;
    if (!present || (this.pin ? isPinned(present) : present.ms <= ZONE_RADIUS_MS)) return;

    const strangers = others.filter((id) => !links.to(id));
    const timed = await Promise.all(others.map((id) => this.#time(id, PINGS)));
    const [best] = timed.filter((one) => one !== null)
      .sort((a, b) => Number(isPinned(b)) - Number(isPinned(a)) || a.ms - b.ms);
    const isBetter = best && (isPinned(best) || (best.ms < present.ms && differ(best.ms, present.ms)));
    const chosen = isBetter && this.isIdle() && attachment.gateway === gateway ? best : null;
    if (chosen) attachment.moveTo((this.#timed = chosen).id);
    for (const id of strangers) if (id !== chosen?.id) attachment.passOver(id);
  }

  /** The first call may have to wait for a link. */
  async #time(id: PeerId, pings: number): Promise<Candidate | null> {
    const { clock, periodMs } = this.context;
    let [ms, zone] = [Infinity, ""];
    try {
      while (pings-- > 0) {
        const sentAt = clock.now();
        zone = await this.transport.calls.call(id, ZONE, null, guestSilenceMs(periodMs));
        ms = Math.min(ms, clock.now() - sentAt);
      }
      return { id, ms, zone };
    } catch (error) {
      if (error instanceof CoppiceError) return null;
      throw error;
    }
  }
}
