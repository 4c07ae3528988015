import QuickLRU from "quick-lru";
import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import type { PeerContext } from "../../base/context.ts";
import { LIMITS } from "../../base/limits.ts";
import { parseUrl } from "../../base/origins.ts";
import { orNull } from "../../base/retry.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import type { Calls } from "../../transport/calls.ts";
import { GATEWAY_OF } from "../channels/next-hop.ts";
import { type Location, type Locator, nearestFirst, NOWHERE, type Owned } from "./locator.ts";

const BELIEVED_PERIODS = 10;
const PATIENCE_MS = 1_000;

interface Attachment {
  gateway: PeerId;
  askedAt: number;
}

/** Spelled out, so that the package's types do not depend on the library's. */
interface Cache {
  get(guest: PeerId): Attachment | undefined;
  set(guest: PeerId, attachment: Attachment): unknown;
  values(): Iterable<Attachment>;
}

/** A member knows where the other members are, and asks a record's home which of them a guest is attached to. */
export class MemberLocator implements Locator {
  /** By guest. Open to the chaos actor. */
  readonly gateways: Cache = new QuickLRU<PeerId, Attachment>({
    maxSize: LIMITS.largestPage,
  });

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly overlay: Pick<Overlay, "members" | "geography">,
  ) {}

  /** `from` is the member to measure from, if not this one. */
  of(owner: PeerId, from?: PeerId): Location {
    const { members, geography } = this.overlay;
    const member = members.get(owner) ?? members.get(this.gateways.get(owner)?.gateway ?? owner);
    if (!member) return NOWHERE;
    const host = member.id === owner && parseUrl(member.address ?? "")?.hostname || null;
    return { ...geography.of(member.id, from), host, isLost: member.state === "dead" };
  }

  /** The nearest first, each with its `rtt` and `zone`. */
  async byDistance(records: readonly ServiceRecord[], from?: PeerId): Promise<ServiceRecord[]> {
    await this.refresh(records);
    const located = records.map((record) => {
      const { rtt, zone } = this.of(record.owner, from);
      return { ...record, rtt, zone };
    });
    return nearestFirst(located, ({ rtt }) => rtt);
  }

  async refresh(records: readonly Owned[]): Promise<void> {
    const { context: { id, clock, periodMs }, overlay: { members } } = this;
    const names = new Map(records.map(({ owner, name }) => [owner, name]));
    await Promise.all([...names].map(async ([owner, name]) => {
      const known = this.gateways.get(owner);
      const askedAt = clock.now();
      const isRecent = known && Math.abs(askedAt - known.askedAt) < BELIEVED_PERIODS * periodMs;
      if (members.get(owner) || (isRecent && members.isLive(known.gateway))) return;
      const home = members.ring.homeOf(keyOf(name)) ?? id;
      const gateway = await this.calls.call(home, GATEWAY_OF, owner, PATIENCE_MS).catch(orNull);
      if (gateway !== null && members.get(gateway)) this.gateways.set(owner, { gateway, askedAt });
    }));
  }
}
