import { type Context, Hono } from "hono";
import { compress } from "hono/compress";
import type { Connection, Hub } from "./hub.ts";
import { HEALTH_PATH, SIGNALING_PATH } from "./protocol.ts";

export interface SignalingOptions {
  readonly hub: Hub;
  /** Completes the WebSocket handshake in the platform's way, and hands over the connection. */
  readonly upgrade: (c: Context, accept: (connection: Connection) => void) => Response | Promise<Response>;
  /** Why this request may not join, or null if it may. */
  readonly refusal: (request: Request) => string | null;
  /** The client's address, unless it is loopback or unknown. */
  readonly addressOf?: (c: Context) => string | undefined;
  /** Answers `GET /metrics`. */
  readonly metrics: (request: Request, address: string | undefined) => Response;
  /** The console's files. */
  readonly assets?: (request: Request) => Response | null | Promise<Response | null>;
}

/** The signaling server, for any platform that can upgrade a request to a WebSocket. */
export function createSignalingApp(
  { hub, upgrade, refusal, addressOf, metrics, assets }: SignalingOptions,
): Hono {
  const app = new Hono();

  app.get(HEALTH_PATH, (c) => {
    // Any page may learn that the server is up, since a tab asks before it redials.
    if (c.req.method === "HEAD") c.header("access-control-allow-origin", "*");
    return c.json({ ok: true, connections: hub.size });
  });

  app.get("/metrics", (c) => metrics(c.req.raw, addressOf?.(c)));

  app.get(SIGNALING_PATH, (c) => {
    if (c.req.header("upgrade")?.toLowerCase() !== "websocket") {
      return c.json({
        error: { code: "bad_input", message: "this address only takes WebSocket connections" },
      }, 426);
    }
    const message = refusal(c.req.raw);
    const address = addressOf?.(c);
    return upgrade(c, (connection) => {
      if (message === null) return hub.accept(connection, address);
      // A page cannot read the body of a failed upgrade, so the reason goes over the socket.
      hub.turnAway(connection, { code: "forbidden", message }, address);
    });
  });

  app.get("*", compress(), async (c) => await assets?.(c.req.raw) ?? c.notFound());
  return app;
}
