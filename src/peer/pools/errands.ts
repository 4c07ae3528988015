/** The two things that a pool does at an instance: make a request, and open a channel. */
import { badInput, type CoppiceError, messageOf } from "../../base/errors.ts";
import { Memo } from "../../base/memo.ts";
import type { Deadline } from "../../base/retry.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Channel } from "../channels/channel.ts";
import type { Channels } from "../channels/channels.ts";
import { FETCH_MARK } from "../channels/protocol.ts";
import type { Attempt, Errand } from "./call.ts";
import { fetchOver } from "./over-channel.ts";
import { failedToConnect, fetchFrom } from "./over-http.ts";
import { ReplayableStream } from "./replayable-stream.ts";
import { isIdempotent, isSafe, type Outgoing } from "./request.ts";
import { readWhole } from "./whole-bodies.ts";

export class Errands {
  readonly #attestations = new Memo<string>(1024);

  constructor(
    private readonly channels: Channels,
    private readonly transport: Pick<Transport, "card" | "credentials">,
  ) {}

  connecting(): Errand<Channel> {
    return {
      run: (attempt, deadline) => this.#open(attempt, "", deadline),
      mayRepeat: () => false,
      mayOverlap: false,
      statusOf: () => 200,
      discard: (channel) => channel.close(),
    };
  }

  fetching(request: Outgoing): Errand<Response> {
    const stream = request.body instanceof ReplayableStream ? request.body : null;
    return {
      run: (attempt, deadline) => this.#fetch(request, attempt, deadline),
      mayRepeat: () => isIdempotent(request) && (stream?.canReplay ?? true),
      mayOverlap: isSafe(request) && !stream,
      statusOf: ({ status }) => status,
      // One that has failed has nothing to cancel.
      discard: ({ body }) => void body?.cancel().catch(() => {}),
      rewind: () => stream?.rewind(),
      ownFault: () =>
        stream?.failure
          ? badInput(`the request's body failed: ${messageOf(stream.failure.cause)}`, stream.failure)
          : null,
    };
  }

  async #fetch(request: Outgoing, attempt: Attempt, deadline: Deadline): Promise<Response> {
    const { url, record } = attempt.instance;
    // Nothing of a request is sent until the handler's peer has accepted the channel.
    const channel = url ? null : await this.#open(attempt, FETCH_MARK, deadline);
    attempt.mayHaveArrived = true;
    if (channel) return fetchOver(channel, request, this.#attestationFor(record.owner), attempt);
    const stream = request.body instanceof ReplayableStream ? request.body : null;
    if (stream && this.transport.card.kind === "browser") {
      // Only Chromium can upload a stream, and not by HTTP/1.1. No other attempt may start on it meanwhile.
      const body = await readWhole(stream.open(attempt.noteProgress), attempt.signal).catch((error) => {
        if ((error as CoppiceError).code === "limit_exceeded") attempt.mayHaveArrived = false;
        throw error;
      });
      request = { ...request, body };
    }
    return fetchFrom(url!, request, attempt).catch((error) => {
      const isIntact = stream?.canReplay ?? true;
      // After a redirect, the connection that failed may not have been the first.
      if (failedToConnect(error) && isIntact && request.redirect !== "follow") attempt.mayHaveArrived = false;
      throw error;
    });
  }

  #open({ instance: { held }, isLast, signal }: Attempt, mark: string, deadline: Deadline): Promise<Channel> {
    const target = { key: held.key, owner: held.owner, id: mark + held.id };
    return isLast
      ? this.channels.connect(target, { signal, timeoutMs: deadline.leftMs })
      : this.channels.connectOnce(target, deadline, signal);
  }

  #attestationFor(owner: string): string | null {
    const { credentials } = this.transport;
    return credentials &&
      this.#attestations.get(owner + credentials.pass, () => credentials.attest("caller", owner));
  }
}
