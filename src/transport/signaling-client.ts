import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import {
  CARDS_PER_WELCOME,
  decode,
  encode,
  HEALTH_PATH,
  readMessage,
  REDIAL_MS,
  SIGNALING_PATH,
  SIGNALING_VERSION,
  type ToPeer,
  ToPeerSchema,
  type ToServer,
  type Welcome,
} from "../../signaling/protocol.ts";
import type { Credentials } from "../auth/credentials.ts";
import { badInput, CoppiceError, type ErrorCode, messageOf, quote } from "../base/errors.ts";
import type { Cancel, Dial, Log, Socket } from "../base/ports.ts";
import type { Scheduler } from "../base/scheduler.ts";
import { PERIODS } from "../base/timings.ts";
import { Topic } from "../base/topic.ts";
import { askingFirst, isTabDial } from "./back-off.ts";
import { type Card, CardSchema } from "./card.ts";
import { printable } from "./printable.ts";
import { inFrames } from "./wire.ts";

const ANSWER_MS = 5_000;
const MOST_ABSENTEES = 256;

/** A peer's connection to one signaling server. Once started it redials for ever. */
export class SignalingClient {
  readonly introduced = new Topic<[cards: Card[]]>();
  readonly relayed = new Topic<[from: PeerId, data: Uint8Array]>();
  /** Something was relayed to a peer that the server does not have. */
  readonly absent = new Topic<[peer: PeerId]>();
  /** By the server's word, a peer's page has gone. A guest has no session here. */
  readonly wentAway = new Topic<[peer: PeerId, session: string | null]>();
  readonly disconnected = new Topic();

  /** The latest, kept while disconnected. */
  welcome: Welcome | null = null;
  lastError: CoppiceError | null = null;
  /** Whether the peer has a use for more introductions, even from a server that asked for quiet. */
  needsIntroductions: () => boolean = () => true;

  /** Without the rest of an invite link, since it is repeated in errors and logs. */
  readonly url: string;

  readonly #socketUrl: string;
  readonly #dial: Dial;
  readonly #credentials: Credentials | undefined;
  #socket: Socket | null = null;
  #connected = false;
  #attempt = new AbortController();
  #failures = 0;
  #quietUntil = -Infinity;
  /** Those that a server which asked for quiet does not have. Lost members are dialed for ever, and it is spared that. */
  readonly #absentees = new Set<PeerId>();
  #cancelDeadline: Cancel | null = null;
  readonly #settled = new Topic();

  constructor(
    address: string,
    private readonly card: Card,
    { dial, credentials }: { dial: Dial; credentials?: Credentials },
    private readonly clock: Scheduler,
    private readonly log: Log = () => {},
  ) {
    this.url = checkAddress(address);
    this.#socketUrl = this.url.replace("http", "ws") + SIGNALING_PATH;
    this.#dial = isTabDial(dial) ? askingFirst(dial, this.url + HEALTH_PATH, clock) : dial;
    this.#credentials = credentials;
    credentials?.renewed.on(() => this.#sayHello());
    credentials?.tokens.revoked.on((revocations) => this.#connected && this.#tellOf(revocations));
  }

  get connected(): boolean {
    return this.#connected;
  }

  get bufferedBytes(): number {
    return this.#socket?.bufferedBytes ?? 0;
  }

  /** The peers that the latest welcome named. */
  get cards(): Card[] {
    return (this.welcome?.cards ?? []).flatMap((bytes) => this.#read(bytes));
  }

  /** Settles with the first attempt. */
  start(): Promise<Welcome> {
    return new Promise((resolve, reject) => {
      const stop = this.#settled.on(() => {
        stop();
        if (this.#connected) resolve(this.welcome!);
        else reject(this.lastError);
      });
      this.#connect();
    });
  }

  /** Asks who else is there. This is also how a connection that has silently died is found out. */
  askForIntroductions(): void {
    if (!this.#connected || this.#cancelDeadline) return;
    if (this.clock.now() < this.#quietUntil && !this.needsIntroductions()) return;
    this.#send({ type: "introduce" });
    this.#expectAnswer();
  }

  relay(to: PeerId, data: Uint8Array): void {
    if (!this.#connected) return;
    if (this.#absentees.has(to)) return this.clock.soon(() => this.absent.emit(to));
    // The peer depends on the connection now, and must soon learn if it is dead.
    this.#quietUntil = -Infinity;
    this.#send({ type: "relay", to, data });
  }

  close(): void {
    this.#attempt.abort();
    this.#socket?.close();
    this.#connected = false;
  }

  /** Empty if the card is malformed. */
  #read(bytes: Uint8Array): Card[] {
    try {
      return [v.parse(CardSchema, decode(bytes))];
    } catch (error) {
      this.log("debug", "card passed over", { reason: printable(messageOf(error)) });
      return [];
    }
  }

  #connect(): void {
    const attempt = this.#attempt = new AbortController();
    const whileCurrent = (task: () => void): void => this.clock.run(() => attempt.signal.aborted || task());
    this.#expectAnswer();
    this.#dial(this.#socketUrl, attempt.signal).then((socket) => {
      if (attempt.signal.aborted) return socket.close();
      this.#socket = socket;
      socket.onFrame = (frame) => whileCurrent(() => this.#receive(frame));
      socket.onClose = (reason) => whileCurrent(() => this.#lose(this.#unreachable(reason)));
      this.#sayHello();
    }, (error) => whileCurrent(() => this.#lose(this.#unreachable(messageOf(error)))));
  }

  #sayHello(): void {
    const credentials = this.#credentials;
    this.#send({
      type: "hello",
      version: SIGNALING_VERSION,
      id: this.card.id,
      card: this.card.guest ? null : encode(this.card),
      ...(credentials && { token: { overlay: credentials.tokens.overlay, pass: credentials.pass } }),
    });
  }

  /** The server keeps them only in memory, so it is told again on each connection. */
  #tellOf(revocations: readonly string[]): void {
    for (const some of inFrames(revocations)) this.#send({ type: "revoked", revocations: some });
  }

  #receive(frame: Uint8Array): void {
    let message: ToPeer | null;
    try {
      // Copied, because a welcome's cards are kept.
      message = readMessage(ToPeerSchema, new Uint8Array(frame));
    } catch {
      return this.#lose(this.#unreachable("what answers there does not speak Coppice's signaling protocol"));
    }
    if (message?.type === "welcome") this.#welcomed(message);
    else if (message?.type === "challenge") {
      this.#send({ type: "proof", signature: this.#credentials?.sign("signaling", message.challenge) ?? "" });
    } else if (message?.type === "relay") {
      this.#absentees.delete(message.from);
      this.relayed.emit(message.from, message.data);
    } else if (message?.type === "absent") {
      if (this.welcome?.quietMs) this.#absentees.add(message.id);
      this.absent.emit(message.id);
    } else if (message?.type === "gone") {
      if (!message.card) this.wentAway.emit(message.id, null);
      else for (const { session } of this.#read(message.card)) this.wentAway.emit(message.id, session);
    } else if (message) this.#refused(message);
  }

  #refused({ code, message, revocation }: Extract<ToPeer, { type: "refused" }>): void {
    this.#lose(new CoppiceError(code as ErrorCode, `${this.url} refused: ${printable(message)}`));
    if (this.#credentials && code === "unauthorized") this.#credentials.wasRefused = true;
    try {
      if (revocation) this.#credentials?.tokens.hear([revocation]);
    } catch (error) {
      this.log("warn", "signaling gave a false revocation", { reason: messageOf(error) });
    }
  }

  #welcomed(welcome: Welcome): void {
    this.#stopWaiting();
    if (this.#failures > 0) this.log("info", "signaling is back", { url: this.url });
    if (!this.#connected) this.#tellOf(this.#credentials?.tokens.revocations ?? []);
    this.welcome = welcome;
    this.lastError = null;
    this.#connected = true;
    this.#failures = 0;
    // It asks only at intervals, and the last one before the quiet ends must not be skipped.
    const intervalMs = PERIODS.askForIntroductionsEvery * welcome.settings.periodMs;
    this.#quietUntil = this.clock.now() + (welcome.quietMs ?? -Infinity) - intervalMs;
    const { cards } = this;
    for (const { id } of cards) this.#absentees.delete(id);
    // A full welcome may have left out some that are back.
    if (welcome.cards.length >= CARDS_PER_WELCOME || this.#absentees.size > MOST_ABSENTEES) {
      this.#absentees.clear();
    }
    this.#settled.emit();
    this.introduced.emit(cards);
  }

  #lose(error: CoppiceError): void {
    if (this.#connected) this.log("warn", "signaling lost", { url: this.url, reason: error.message });
    this.#stopWaiting();
    this.close();
    this.#socket = null;
    this.#absentees.clear();
    this.lastError = error;
    this.#settled.emit();
    this.disconnected.emit();
    // Quickly at first: a restarted server holds newcomers back just long enough for its old peers to return.
    const pauseMs = Math.min(REDIAL_MS, this.welcome?.settings.periodMs ?? REDIAL_MS);
    const isHopeful = ++this.#failures < 600 &&
      (error.code === "signaling_unreachable" || this.#failures < 5);
    this.clock.after(isHopeful ? pauseMs : 10 * pauseMs, () => this.#connect());
  }

  #expectAnswer(): void {
    this.#cancelDeadline ??= this.clock.after(ANSWER_MS, () => this.#lose(this.#unreachable("no answer")));
  }

  #stopWaiting(): void {
    this.#cancelDeadline?.();
    this.#cancelDeadline = null;
  }

  #send(message: ToServer): void {
    this.#socket?.send(encode(message));
  }

  #unreachable(reason: string): CoppiceError {
    return new CoppiceError(
      "signaling_unreachable",
      `cannot reach the signaling server at ${this.url} (${reason}); check the address, or start one with "coppice signal"`,
    );
  }
}

function checkAddress(address: string): string {
  const url = URL.canParse(address) ? new URL(address) : null;
  if (!url || !/^https?:$/.test(url.protocol)) {
    const [withoutSecrets] = String(address).split(/[#?~]/);
    throw badInput(`a signaling address starts with http:// or https://, unlike ${quote(withoutSecrets)}`);
  }
  return url.origin + url.pathname.replace(/\/$/, "");
}
