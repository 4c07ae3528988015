import * as v from "valibot";
import { addressOf, type PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { below, pick } from "../../base/random.ts";
import type { Ring } from "../../overlay/ring.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { messageKind, type Messenger } from "../../transport/messenger.ts";

const ENTER = messageKind("enter", v.object({ key: v.string(), ticket: v.number() }));
const EndSchema = v.object({ ticket: v.number(), label: v.nullable(v.string()) });
const ENDED = messageKind("ended", EndSchema);

/** Where the way to a key ended. The label is null if that peer had no node to enter at. */
export interface ReadEnd {
  readonly peer: PeerId;
  readonly label: string | null;
}

/** Reads that enter the tree at a random node, and use nothing but its edges. */
export class TreeReads {
  readonly #waiting = new Map<number, (end: ReadEnd | null) => void>();
  #tickets = 0;

  constructor(
    private readonly context: PeerContext,
    private readonly messenger: Messenger,
    private readonly ring: Ring,
    runtime: Runtime,
  ) {
    messenger.on(ENTER, ({ key, ticket }, asker) => {
      const [entry] = runtime.nodes.all().drop(below(context.random, runtime.nodes.size)).take(1);
      runtime.submit(
        { type: "READ", key, asker: asker.id, ticket, triedTwin: false },
        entry && addressOf(entry.memory),
      );
    });
    runtime.readEnded.on(({ asker, ticket }, node) =>
      messenger.send(asker, ENDED, { ticket, label: node?.label ?? null })
    );
    messenger.on(
      ENDED,
      ({ ticket, label }, sender) => this.#waiting.get(ticket)?.({ peer: sender.id, label }),
    );
  }

  /** Null if the read was lost on the way. */
  follow(key: string, timeoutMs: number): Promise<ReadEnd | null> {
    const { context, messenger, ring } = this;
    if (ring.entries.length === 0) return Promise.resolve(null);
    const ticket = this.#tickets++;
    const end = new Promise<ReadEnd | null>((resolve) => this.#waiting.set(ticket, resolve));
    messenger.send(pick(context.random, ring.entries).id, ENTER, { key, ticket });
    return context.clock.within(timeoutMs, end, () => null).finally(() => this.#waiting.delete(ticket));
  }
}
