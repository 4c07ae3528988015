/** One attempt at an instance that is a `fetch` handler. */
import type { Channel } from "../channels/channel.ts";
import { readHead, receiveBody, ResponseHead, sendBody } from "./exchange.ts";
import { ReplayableStream } from "./replayable-stream.ts";
import type { Outgoing, Sending } from "./request.ts";

export async function fetchOver(
  channel: Channel,
  { method, path, headers, body }: Outgoing,
  attestation: string | null,
  { signal, noteProgress }: Sending,
): Promise<Response> {
  const hangUp = (): void => channel.close();
  signal.addEventListener("abort", hangUp);
  channel.closed.then(() => signal.removeEventListener("abort", hangUp));
  try {
    signal.throwIfAborted();
    await channel.send({ method, path, headers: [...headers], hasBody: body !== null, attestation });
    // The response may begin, and end, before the request has.
    if (body) {
      const source = body instanceof ReplayableStream
        ? body.open()
        : body instanceof Blob
        ? body.stream()
        : body;
      sendBody(channel, source, noteProgress).catch(hangUp);
    }
    const { hasBody, ...head } = await readHead(channel, ResponseHead);
    return new Response(hasBody ? receiveBody(channel, signal, hangUp) : null, head);
  } catch (error) {
    hangUp();
    throw error;
  }
}
