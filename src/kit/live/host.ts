import { forbidden, notFound } from "../../base/errors.ts";
import type { Corruptible } from "../../peer/chaos/victim.ts";
import type { HostingPeer } from "../../peer/hosting-peer.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Sender } from "../../transport/messenger.ts";
import { defineProtocol, type Protocol } from "../model/define.ts";
import { UNWATCHED } from "../model/mistakes.ts";
import { HostedRun } from "./hosted-run.ts";
import { Outboxes } from "./outboxes.ts";
import { PICTURE, type Picture, Pictures } from "./picture.ts";
import { type Stage, stageOf } from "./stage.ts";
import { Turns } from "./turns.ts";
import {
  ASK_TURN,
  DELIVER,
  OFFERS,
  type Offers,
  type RunId,
  START,
  type Start,
  STOP,
  WATCH,
} from "./wire.ts";

interface Offer {
  readonly protocol: Protocol;
  readonly digest: string | null;
  /** The last one, which may have ended. */
  run: HostedRun | null;
}

/**
 * Lets runs of this protocol put processes on this peer, until what it returns is called. `digest` is any text that
 * changes with the definition: a run refuses peers whose digests differ.
 */
export function offerProtocol(
  { core }: Peer,
  protocol: Protocol,
  { digest }: { digest?: string } = {},
): () => void {
  const host = (core.protocols ??= new ProtocolHost(core, stageOf(core))) as ProtocolHost;
  return host.offer(defineProtocol(protocol), digest ?? null);
}

/** The protocols that a peer's operator has loaded, each with at most one run. */
class ProtocolHost {
  readonly #offers = new Map<string, Offer>();
  readonly #pictures = new WeakMap<HostedRun, Pictures>();

  constructor(private readonly core: HostingPeer, private readonly stage: Stage) {
    const { calls } = core.transport;
    calls.serve(OFFERS, () => this.#describe());
    calls.serve(START, (start) => (this.#start(start), null));
    calls.serve(STOP, (id) => (this.#runOf(id).stop(), null));
    calls.serve(WATCH, ({ from, ...id }) => this.#runOf(id).news(from));
    calls.serve(PICTURE, (id) => this.#pictureOf(id));
    calls.serve(
      ASK_TURN,
      ({ time, ...id }, caller) => this.#sharedWith(caller, id, Turns).driver.consent(caller.id, time),
    );
    calls.serve(DELIVER, (delivery, caller) => {
      const run = this.#sharedWith(caller, delivery, Outboxes);
      if (run.plan.hosts[delivery.sender] !== caller.id) throw forbidden("that process is on another peer");
      return run.driver.receive(delivery);
    });
  }

  offer(protocol: Protocol, digest: string | null): () => void {
    const offer: Offer = { protocol, digest, run: null };
    this.#offers.get(protocol.name)?.run?.stop();
    this.#offers.set(protocol.name, offer);
    return () => {
      offer.run?.stop();
      if (this.#offers.get(protocol.name) === offer) this.#offers.delete(protocol.name);
    };
  }

  corruptibles(): Corruptible[] {
    return [...this.#offers.values()].flatMap(({ run }) => run?.isRunning ? run.corruptibles() : []);
  }

  #describe(): Offers {
    const protocols = [...this.#offers].map(([name, { digest, run }]) => ({
      name,
      digest,
      running: run?.isRunning ? run.plan : null,
    }));
    return { allowsChaos: this.core.allowsChaos, protocols };
  }

  /** It takes the place of the run before. */
  #start(start: Start): void {
    const { context, transport, ports: { watchdog = UNWATCHED } } = this.core;
    const offer = this.#offers.get(start.plan.name);
    if (!offer) throw notFound(`it does not offer ${start.plan.name}`);
    const run = new HostedRun(context, transport.calls, watchdog, offer.protocol, start);
    offer.run?.stop();
    offer.run = run;
  }

  #pictureOf(id: RunId): Promise<Picture> {
    const run = this.#runOf(id);
    const { model: { protocol }, plan } = run;
    if (!this.#pictures.has(run)) {
      this.#pictures.set(run, new Pictures(this.stage, protocol, plan, this.core.ports.watchdog));
    }
    return this.#pictures.get(run)!.latest();
  }

  #runOf({ name, run }: RunId): HostedRun {
    const hosted = this.#offers.get(name)?.run;
    if (hosted?.plan.run === run) return hosted;
    throw notFound("it is not in that run");
  }

  #sharedWith<Kind>(
    caller: Sender,
    id: RunId,
    kind: new (...parts: never[]) => Kind,
  ): HostedRun & { driver: Kind } {
    const run = this.#runOf(id);
    if (!run.isRunning) throw notFound("the run has ended");
    if (run.plan.hosts.includes(caller.id) && run.driver instanceof kind) {
      return run as HostedRun & { driver: Kind };
    }
    throw forbidden("that call is not part of this run");
  }
}
