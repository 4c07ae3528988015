import type { PeerId } from "../../actors/address.ts";
import type { Credentials } from "../auth/credentials.ts";
import { type Grant, requireRight } from "../auth/grant.ts";
import { Memo } from "../base/memo.ts";
import type { PacketOf } from "./wire.ts";

type Via = PacketOf<"via">;

const KEYS_REMEMBERED = 4096;

/** Keeps a member that passes packets on from changing them, or speaking in another's name. */
export class ViaSeals {
  readonly #keys = new Memo<string>(KEYS_REMEMBERED);

  constructor(
    private readonly credentials: Credentials,
    private readonly claimedKeyOf: (peer: PeerId) => string | undefined,
  ) {}

  /** Throws while the receiver's key is unknown. */
  seal(packet: Via): Via {
    const tag = this.credentials.pairKeys.tagFor(this.#keyOf(packet.to), packet.frame);
    return { ...packet, keyed: { pass: this.credentials.pass, tag } };
  }

  /** Throws unless the packet is from the member that it names. */
  grantBehind({ from, frame, keyed }: Via): Grant {
    const { key, grant } = this.credentials.tokens.admit(from, keyed?.pass);
    this.#keys.get(from, () => key);
    requireRight(grant, "host");
    if (this.credentials.pairKeys.isFrom(key, frame, keyed!.tag)) return grant;
    throw new Error("its tag is wrong");
  }

  #keyOf(peer: PeerId): string {
    return this.#keys.get(peer, () => {
      const key = this.claimedKeyOf(peer);
      if (key === undefined || !this.credentials.pairKeys.isKeyOf(peer, key)) {
        throw new Error(`peer ${peer}'s key is unknown`);
      }
      return key;
    });
  }
}
