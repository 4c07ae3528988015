/** The owner's end of a call to a `fetch` handler. */
import type { Credentials } from "../../auth/credentials.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError, type ErrorCode, messageOf, unauthorized } from "../../base/errors.ts";
import type { Channel } from "../channels/channel.ts";
import { readHead, receiveBody, RequestHead, sendBody } from "./exchange.ts";
import { ORIGIN } from "./request.ts";
import { readWhole, requestsHoldStreams } from "./whole-bodies.ts";

export interface Caller {
  /** The calling peer's. */
  readonly id: string;
  /** That of its token. Null in an overlay without a key, or if the token has none. */
  readonly label: string | null;
}

/** A handler's second argument. */
export interface CallContext {
  readonly caller: Caller;
}

type Handler = (request: Request, context: CallContext) => Response | Promise<Response>;

interface Owner {
  readonly context: PeerContext;
  readonly transport: { readonly credentials: Credentials | null };
}

const STATUSES: Partial<Record<ErrorCode, number>> = { unauthorized: 401, limit_exceeded: 413 };

/** Nothing that the handler or the caller does makes this reject. */
export async function serveRequest(
  { context, transport }: Owner,
  channel: Channel,
  handler: Handler,
): Promise<void> {
  const hungUp = new AbortController();
  let isDone = false;
  channel.closed.then(() => isDone || hungUp.abort());
  const complain = (error: unknown): void => {
    if (!hungUp.signal.aborted) context.log("error", "fetch handler failed", { error: messageOf(error) });
  };

  let request: Request, caller: Caller;
  try {
    const { path, hasBody, attestation, ...head } = await readHead(channel, RequestHead);
    caller = callerOf(channel.peer, attestation, transport.credentials);
    const stream = hasBody ? receiveBody(channel, hungUp.signal, () => {}) : null;
    const body = stream && !requestsHoldStreams() ? await readWhole(stream, hungUp.signal) : stream;
    request = new Request(
      ORIGIN + path,
      { ...head, body, signal: hungUp.signal, duplex: "half" } as RequestInit,
    );
  } catch (error) {
    const status = error instanceof CoppiceError && STATUSES[error.code] || 400;
    return await send(channel, new Response(messageOf(error), { status })).catch(() => {}).finally(() =>
      channel.close()
    );
  }

  const response = await respond(handler, request, caller).catch((error) => {
    complain(error);
    return new Response("Internal Server Error", { status: 500 });
  });
  await send(channel, response, request.method === "HEAD").then(() => isDone = true, complain);
  channel.close();
}

/** A guest's channel comes through its gateway, whose word is not enough for a label. */
function callerOf(id: string, attestation: string | null, credentials: Credentials | null): Caller {
  if (!credentials) return { id, label: null };
  const signer = credentials.tokens.readAttestation(attestation ?? "", "caller", credentials.id);
  if (signer.id !== id) throw unauthorized(`the pass is peer ${signer.id}'s, not ${id}'s`);
  credentials.tokens.requireInForce(signer.grant);
  return { id, label: signer.grant.label };
}

async function respond(handler: Handler, request: Request, caller: Caller): Promise<Response> {
  const response = await handler(request, { caller });
  if (response instanceof Response && response.status >= 200 && !response.bodyUsed) return response;
  throw new TypeError("a fetch handler must give an unread Response, with a status of 200 or more");
}

async function send(channel: Channel, response: Response, isHeadOnly = false): Promise<void> {
  const { status, statusText, headers, body } = response;
  const hasBody = body !== null && !isHeadOnly;
  // Not awaited, so that a body is cancelled even if the caller has already gone.
  const head = channel.send({ status, statusText, headers: [...headers], hasBody });
  await Promise.all([head, hasBody ? sendBody(channel, body) : body?.cancel()]);
}
