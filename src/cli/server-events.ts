import { type EventSourceMessage, EventSourceParserStream } from "eventsource-parser/stream";

/** `EventSource` would do, but it cannot send a token. */
export function readServerEvents(
  body: ReadableStream<Uint8Array<ArrayBuffer>>,
): AsyncIterableIterator<EventSourceMessage> {
  return body.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream()).values();
}
