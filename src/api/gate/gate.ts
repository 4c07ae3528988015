import type { Context, MiddlewareHandler, Next } from "hono";
import type { Grant } from "../../auth/grant.ts";
import { LONGEST_JWT } from "../../auth/jwt.ts";
import { readToken } from "../../auth/token.ts";
import { missingToken, type TokenVerifier } from "../../auth/token-verifier.ts";
import { limitExceeded, unauthorized, unreachable } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { Memo } from "../../base/memo.ts";
import type { Peer } from "../../peer/peer.ts";
import { Access, type ApiEnv } from "../access.ts";
import { REVOKE_PATH } from "../routes/trust.ts";
import { type ClientLimits, ClientTable, type ClientUsage } from "./clients.ts";
import { isWait, Waits } from "./waits.ts";

/** These show that the peer's own token has lapsed, so they go on answering. */
const ABOUT_THE_PEER = ["/api/status", "/metrics"];
const REMEMBERED_TOKENS = 16_384;

type Call = Context<ApiEnv>;

/** What every request passes before its route: who is asking, and whether they have asked too much. */
export class Gate {
  readonly #tokens: TokenVerifier | undefined;
  readonly #clients: ClientTable;
  readonly #waits: Waits;
  readonly #grants = new Memo<Grant>(REMEMBERED_TOKENS);

  constructor(private readonly peer: Peer, limits: ClientLimits, private readonly allowQueryToken = false) {
    const { context, heartbeat, transport } = peer.core;
    this.#tokens = transport.credentials?.tokens;
    this.#clients = new ClientTable(limits);
    this.#waits = new Waits(peer, limits.unreadMs);
    heartbeat.pulsed.on(() => this.#clients.forgetIdle(context.clock.now()));
  }

  readonly middleware: MiddlewareHandler<ApiEnv> = (c, next) => {
    const bearer = this.#tokens ? this.#admit(c, this.#tokens) : null;
    c.set("access", new Access(this.peer, bearer));
    // Without a key this machine's programs cannot be told apart, and may do as they like.
    const isLimited = this.#tokens !== undefined || c.env?.address !== undefined;
    const client = isLimited ? this.#clientOf(c, bearer) : null;
    if (c.env?.address !== undefined) client!.countRequest();
    if (isWait(c)) return this.#waits.attend(c, next, bearer, client?.hold("waits") ?? (() => {}));
    return client ? serveWithin(client, c, next) : next();
  };

  #admit(c: Call, tokens: TokenVerifier): Grant | null {
    let bearer = null;
    try {
      if (c.req.path === REVOKE_PATH && c.req.method === "POST") this.#admitRevocation(c);
      else tokens.requireInForce(bearer = this.#grantOf(c, tokens));
    } catch (error) {
      if (c.env?.address !== undefined) this.#clientOf(c, null).countRequest();
      throw error;
    }
    if (bearer) this.peer.core.transport.credentials!.accessLog.requestAdmitted(bearer, c.env?.address);
    const lapse = tokens.lapseOf(this.peer.grant!);
    if (!lapse || ABOUT_THE_PEER.includes(c.req.path)) return bearer;
    throw unreachable(`this peer is out of the overlay, since ${lapse.message}`);
  }

  /** From `Authorization: Bearer`, or from where Consul's clients put it. */
  #grantOf(c: Call, { keys }: TokenVerifier): Grant {
    const token = /^Bearer +(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1] ??
      (c.req.header("x-consul-token") || this.#tokenInQuery(c));
    if (!token) throw missingToken();
    return this.#grants.get(token, () => {
      const client = this.#clientOf(c, null);
      client.countSuspect();
      const { grant } = readToken(token, keys);
      client.clearSuspect();
      return grant;
    });
  }

  /** Only by choice, since proxies log URLs. */
  #tokenInQuery({ req }: Call): string | undefined {
    const token = req.path.startsWith("/v1/") ? req.query("token") : undefined;
    if (!token || this.allowQueryToken) return token;
    throw unauthorized("?token= is read only by a peer that was started with --allow-query-token");
  }

  /** The one request that a stranger may make, so it is small and rationed. */
  #admitRevocation(c: Call): void {
    if (!(Number(c.req.header("content-length")) <= LONGEST_JWT)) {
      throw limitExceeded(`a revocation needs a Content-Length of at most ${LONGEST_JWT}`);
    }
    if (c.env?.address !== undefined) this.#clientOf(c, null).countSuspect();
  }

  #clientOf(c: Call, bearer: Grant | null): ClientUsage {
    return this.#clients.of(c.env?.address, bearer?.id, this.peer.core.context.clock.now());
  }
}

async function serveWithin(client: ClientUsage, c: Call, next: Next): Promise<void> {
  const held = [client.hold("requestsAtOnce")];
  // A route that refuses a body may leave the last chunk of it on its way here.
  const holdBytes = (bytes: number): unknown =>
    held.length > 0 && held.push(client.hold("bodyBytesAtOnce", bytes));
  try {
    const declared = Number(c.req.header("content-length"));
    // One that is too large even alone is refused unread, by the limit on a body.
    if (declared <= LIMITS.httpBodyBytes) holdBytes(declared);
    else if (Number.isNaN(declared) && c.req.method !== "GET") c.req.raw = metered(c.req.raw, holdBytes);
    await next();
  } finally {
    for (const giveBack of held.splice(0)) giveBack();
  }
}

/** Counts the bytes of a body as the route reads them. */
function metered(request: Request, count: (bytes: number) => void): Request {
  if (!request.body) return request;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      count(chunk.length);
      controller.enqueue(chunk);
    },
  });
  const { url, method, headers } = request;
  return new Request(
    url,
    { method, headers, body: request.body.pipeThrough(counter), duplex: "half" } as RequestInit,
  );
}
