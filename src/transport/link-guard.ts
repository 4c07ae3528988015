import type { Credentials } from "../auth/credentials.ts";
import { type Grant, requireRight } from "../auth/grant.ts";
import type { Answer, FrameCipher, Handshake } from "../auth/handshake.ts";
import type { Holder } from "../auth/token-verifier.ts";
import type { CoppiceError } from "../base/errors.ts";
import type { Card } from "./card.ts";
import type { PacketOf } from "./wire.ts";

type Greeting = NonNullable<PacketOf<"hello">["keyed"]>;

/** One link's checks and ciphers in a keyed overlay. Whatever it throws is the reason to close the link. */
export class LinkGuard {
  readonly #handshake: Handshake;
  readonly #firstPass: string;
  #them: Holder | null = null;
  #theirRevocations = 0;
  #answer: Answer | null = null;
  #incoming: FrameCipher | null = null;

  constructor(private readonly credentials: Credentials) {
    this.#handshake = credentials.newHandshake();
    this.#firstPass = credentials.pass;
  }

  get greeting(): Greeting {
    const { pass, tokens } = this.credentials;
    return { pass, share: this.#handshake.share, revoked: tokens.digest };
  }

  get grant(): Grant | null {
    return this.#them?.grant ?? null;
  }

  /** This peer's token was renewed after its hello had left. */
  get hasNewPass(): boolean {
    return this.credentials.pass !== this.#firstPass;
  }

  /** That of the other end's token, if there is one. */
  get revocation(): string | undefined {
    return this.#them ? this.credentials.tokens.revocationOf(this.#them.grant) : undefined;
  }

  admit({ id, guest }: Card, pass: string | undefined): void {
    const { tokens } = this.credentials;
    // Its own hello and proof, sent back to it, would otherwise pass.
    if (id === this.credentials.id) throw new Error("the other end has this peer's own id");
    this.#them = tokens.holderOf(id, pass);
    tokens.requireInForce(this.#them.grant);
    if (!guest) requireRight(this.#them.grant, "host");
  }

  /** For a peer that has been admitted. `send` gets the last packet that leaves in the clear. */
  answer(
    greeting: Greeting,
    [myHello, theirHello]: readonly Uint8Array[],
    send: (proof: PacketOf<"proof">) => void,
  ): void {
    this.#theirRevocations = greeting.revoked;
    const answer = this.#handshake.answer(myHello, theirHello, greeting.share, this.#them!);
    send({ t: "proof", signature: answer.signature });
    this.#answer = answer;
  }

  confirm(signature: string): void {
    this.#incoming = this.#answer!.confirm(signature);
  }

  seal(frame: Uint8Array): Uint8Array {
    return this.#answer?.outgoing.seal(frame) ?? frame;
  }

  open(frame: Uint8Array): Uint8Array {
    return this.#incoming?.open(frame) ?? frame;
  }

  lapse(): CoppiceError | null {
    return this.#them && this.credentials.tokens.lapseOf(this.#them.grant);
  }

  learn(revocations: readonly string[]): void {
    this.credentials.tokens.hear(revocations);
  }

  /** None if the other end's hello showed that it knows the same. */
  unsharedRevocations(): string[] {
    const { tokens } = this.credentials;
    return tokens.digest === this.#theirRevocations ? [] : tokens.revocations;
  }
}
