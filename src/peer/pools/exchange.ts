/**
 * One HTTP exchange on one channel. Each way goes a head, and if there is a body, its pieces and then null. The channel's
 * window is the back-pressure, and closing it early is the cancellation.
 */
import * as v from "valibot";
import { unreachable } from "../../base/errors.ts";
import { abortedError } from "../../base/scheduler.ts";
import type { Channel } from "../channels/channel.ts";

const PIECE_BYTES = 64 * 1024;

/** Cancels the bodies that were dropped unread, as `fetch` does. Workers of an old compatibility date cannot. */
const dropped = globalThis.FinalizationRegistry && new FinalizationRegistry<() => void>((cancel) => cancel());

const common = { headers: v.array(v.tuple([v.string(), v.string()])), hasBody: v.boolean() };

export const RequestHead = v.object({
  ...common,
  method: v.string(),
  path: v.pipe(v.string(), v.startsWith("/")),
  /** In a keyed overlay: the caller's pass, and its signature of the handler's id. */
  attestation: v.nullable(v.string()),
});
export const ResponseHead = v.object({ ...common, status: v.number(), statusText: v.string() });

export async function readHead<Head>(
  channel: Channel,
  schema: v.GenericSchema<unknown, Head>,
): Promise<Head> {
  const { done, value } = await channel[Symbol.asyncIterator]().next();
  if (v.is(schema, value)) return value as Head;
  throw unreachable(`peer ${channel.peer} ${done ? "hung up" : "sent something other than HTTP"}`);
}

/** Rejects if the body fails or the channel ends, and then cancels the body. */
export async function sendBody(
  channel: Channel,
  body: Uint8Array | ReadableStream<Uint8Array>,
  onProgress = (): void => {},
): Promise<void> {
  if (body instanceof Uint8Array) await sendBytes(channel, body, onProgress);
  else {
    const reader = body.getReader();
    // It may be waiting for a piece that never comes. One that has failed has nothing to cancel.
    channel.closed.then(() => reader.cancel()).catch(() => {});
    for (let read; !(read = await reader.read()).done;) await sendBytes(channel, read.value, onProgress);
  }
  await channel.send(null);
}

async function sendBytes(channel: Channel, bytes: Uint8Array, onProgress: () => void): Promise<void> {
  if (!(bytes instanceof Uint8Array)) throw new TypeError("a body's stream must give bytes");
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
    await channel.send(bytes.subarray(at, at + PIECE_BYTES));
    onProgress();
  }
}

/** A body that is cut short fails, and never passes for a whole one. */
export function receiveBody(
  channel: Channel,
  signal: AbortSignal,
  onCancel: () => void,
): ReadableStream<Uint8Array> {
  const pieces = channel[Symbol.asyncIterator]();
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const { value } = await pieces.next();
    if (signal.aborted) throw abortedError(signal);
    if (value instanceof Uint8Array) controller.enqueue(value);
    else if (value === null) controller.close();
    else throw unreachable(`the body from peer ${channel.peer} was cut short`);
  };
  // It lives for as long as anything can read the stream, native code included.
  dropped?.register(pull, onCancel);
  return new ReadableStream({ pull, cancel: onCancel }, { highWaterMark: 0 });
}
