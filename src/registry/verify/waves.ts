import { type Address, addressOf, peerAddress } from "../../../actors/address.ts";
import { type Envelope, isWaveMessage } from "../../../actors/messages.ts";
import { type Findings, findingsOf, type Wave } from "../../../actors/wave.ts";
import type { PeerContext } from "../../base/context.ts";
import { timedOut, unsupported } from "../../base/errors.ts";
import { below } from "../../base/random.ts";
import { hasEnded } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Messenger } from "../../transport/messenger.ts";

/** Where waves enter the tree, and where their last echo comes out. */
export class Waves {
  readonly #self: Address;
  readonly #underWay = new Map<string, (tally: Findings | null) => void>();

  constructor(
    private readonly context: PeerContext,
    messenger: Messenger,
    private readonly members: MemberTable,
    private readonly runtime: Runtime,
  ) {
    this.#self = peerAddress(context.id);
    const giveUp = (): void => this.#underWay.forEach((end) => end(null));
    messenger.broke.on(giveUp);
    members.changed.on((member, before) => hasEnded(before, member) && giveUp());
  }

  /** Sends one pass through the tree. Null if some of its messages may have been lost. */
  send(wave: Wave): Promise<Findings | null> {
    const { context, members, runtime } = this;
    if (!runtime.rules.machine.events.includes("WAVE")) {
      const advice = "verify and repair need an overlay started without --rules published";
      return Promise.reject(unsupported(`the published rules have no waves; ${advice}`));
    }
    const entry = wave.scope === null && runtime.nodes.size > 0
      ? context.id
      : members.ring.homeOf("") ?? context.id;
    const echo = new Promise<Findings | null>((resolve) => this.#underWay.set(wave.id, resolve));
    runtime.post({ from: this.#self, to: peerAddress(entry), depth: 0, message: { type: "WAVE", wave } });
    return context.clock.within(wave.forMs, echo, tooLate).finally(() => this.#underWay.delete(wave.id));
  }

  receive(envelope: Envelope): void {
    const { message } = envelope;
    if (message.type === "WAVE") this.#enter(envelope, message.wave);
    else if (message.type === "ECHO") this.#underWay.get(message.wave.id)?.(message.tally);
    else if (message.type === "GONE" && isWaveMessage(message.returned)) {
      this.#underWay.get(message.returned.wave.id)?.(null);
    }
  }

  /** A wave over the whole tree starts at any node. One with a scope descends from the root. */
  #enter(envelope: Envelope, wave: Wave): void {
    const { context, runtime } = this;
    const { nodes } = runtime;
    const node = wave.scope
      ? nodes.labelled("")[0]
      : nodes.all().drop(below(context.random, nodes.size)).next().value?.memory;
    if (node) return runtime.post({ ...envelope, to: addressOf(node) });
    const fault = { node: null, label: "", peer: context.id, kind: "root", problem: "is missing" };
    const tally = findingsOf([fault]);
    runtime.post({ from: this.#self, to: envelope.from, depth: 0, message: { type: "ECHO", wave, tally } });
  }
}

export function tooLate(): never {
  throw timedOut("the wave did not come back in time; allow it longer");
}
