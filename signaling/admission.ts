/** How a signaling server is told whom to let in. It knows nothing of tokens itself. */

export interface Refusal {
  readonly code: string;
  readonly message: string;
  /** The statement that revoked the peer's token, if that is the reason. */
  readonly revocation?: string;
}

/** Who a peer says that it is. */
export interface Claim {
  readonly id: string;
  readonly overlay: string;
  readonly pass: string;
  readonly hosts: boolean;
}

/** Decides who may join a keyed overlay. Whatever it throws is a `Refusal`. */
export interface Admission {
  challenge(): Uint8Array;
  admit(claim: Claim, challenge: Uint8Array, signature: string): Ticket;
}

export interface Ticket {
  /** As the server knows it. While an overlay changes its key, its peers claim either. */
  readonly overlay: string;
  /** The token's id. */
  readonly token: string;
  /** Null while the peer's token is in force. */
  lapse(): Refusal | null;
  /** Whether any of them was news. */
  learn(revocations: readonly string[]): boolean;
}

export class Refused extends Error implements Refusal {
  constructor(readonly code: string, message: string) {
    super(message);
  }
}
