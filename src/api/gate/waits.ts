import type { Context, Next } from "hono";
import type { Grant } from "../../auth/grant.ts";
import { formatDuration } from "../../base/duration.ts";
import { type CoppiceError, limitExceeded } from "../../base/errors.ts";
import type { Peer } from "../../peer/peer.ts";

/** A request that stays open for as long as its client likes. */
export function isWait({ req }: Context): boolean {
  return (req.method === "GET" || req.method === "HEAD") &&
    (req.path === "/api/watch" || (req.path.startsWith("/v1/") && Number(req.query("index")) > 0));
}

interface Wait {
  readonly bearer: Grant | null;
  /** When the client was given an event that it has not taken yet. */
  unreadSince: number;
  end(reason: CoppiceError): void;
}

/** The open watches and blocking queries. Each ends with its token, or once its client has stopped reading. */
export class Waits {
  readonly #open = new Set<Wait>();

  constructor(private readonly peer: Peer, private readonly unreadMs: number) {
    peer.core.heartbeat.pulsed.on(() => this.#endOverdue());
    peer.core.transport.credentials?.tokens.revoked.on(() => this.#endOverdue());
  }

  /** Runs the route. `onOver` is called once, when nothing of the wait is left. */
  async attend(c: Context, next: Next, bearer: Grant | null, onOver: () => void): Promise<void> {
    const ending = new AbortController();
    const wait: Wait = { bearer, unreadSince: Infinity, end: (reason) => ending.abort(reason) };
    const finish = (): void => void (this.#open.delete(wait) && onOver());
    if (c.req.path.startsWith("/v1/")) {
      const { url, headers, signal } = c.req.raw;
      c.req.raw = new Request(url, { headers, signal: AbortSignal.any([signal, ending.signal]) });
    }
    this.#open.add(wait);
    await next();
    if (c.res.headers.get("content-type") === "text/event-stream") {
      const { body, headers } = c.res;
      c.res = new Response(this.#relay(body!, wait, ending.signal, finish), { headers });
    } else {
      finish();
      ending.signal.throwIfAborted();
    }
  }

  #relay(
    events: ReadableStream<Uint8Array>,
    wait: Wait,
    ending: AbortSignal,
    finish: () => void,
  ): ReadableStream<Uint8Array> {
    const { clock } = this.peer.core.context;
    const reader = events.getReader();
    const stop = (): Promise<void> => (finish(), reader.cancel());
    return new ReadableStream({
      start(controller) {
        const cut = (): void => {
          const { code, message } = ending.reason as CoppiceError;
          const farewell = `event: error\ndata: ${JSON.stringify({ code, message })}\n\n`;
          controller.enqueue(new TextEncoder().encode(farewell));
          controller.close();
          clock.spawn(stop());
        };
        if (ending.aborted) cut();
        else ending.addEventListener("abort", cut);
      },
      pull: async (controller) => {
        wait.unreadSince = Infinity;
        const { done, value } = await reader.read();
        if (!this.#open.has(wait)) return;
        if (done) return finish(), controller.close();
        wait.unreadSince = clock.now();
        controller.enqueue(value);
      },
      cancel: stop,
    });
  }

  #endOverdue(): void {
    const { context: { clock }, transport: { credentials } } = this.peer.core;
    for (const { bearer, unreadSince, end } of this.#open) {
      const lapse = bearer && credentials!.tokens.lapseOf(bearer);
      if (lapse) end(lapse);
      else if (clock.now() - unreadSince > this.unreadMs) {
        const limit = formatDuration(this.unreadMs);
        end(limitExceeded(`the watch went unread past the limit of ${limit}; open another`));
      }
    }
  }
}
