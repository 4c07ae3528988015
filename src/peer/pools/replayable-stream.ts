const KEPT_BYTES = 1024 * 1024;

type Read = Promise<ReadableStreamReadResult<Uint8Array>>;

/** A request's body, which a later attempt can read from the start as long as little of it has been sent. */
export class ReplayableStream {
  /** Set if the source failed, which is no instance's fault. */
  failure: { readonly cause: unknown } | null = null;

  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  /** Null once it has outgrown its room. */
  #kept: Read[] | null = [];
  #bytes = 0;
  /** The only one that may read. */
  #current: ReadableStream | null = null;
  #isFinal = false;

  constructor(source: ReadableStream<Uint8Array>) {
    this.#reader = source.getReader();
  }

  get canReplay(): boolean {
    return this.#kept !== null;
  }

  /** It reads nothing ahead, so an attempt that reaches nobody uses nothing up. */
  open(onProgress: () => void = () => {}): ReadableStream<Uint8Array> {
    if (!this.canReplay) throw new Error("the start of the request's body is gone");
    let at = 0;
    const stream: ReadableStream<Uint8Array> = new ReadableStream({
      pull: async (controller) => {
        if (this.#current !== stream) throw new Error("the request has moved on");
        const { done, value } = await (this.#kept?.[at++] ?? this.#readOn());
        onProgress();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => this.#current === stream ? this.#letGo() : undefined,
    }, { highWaterMark: 0 });
    return this.#current = stream;
  }

  /** The present attempt reads no more, so what can be replayed now still can when the next one starts. */
  rewind(): void {
    this.#current = null;
  }

  /** There will be no further attempt. The present one may go on sending, if it was answered. */
  settle(isAnswered: boolean): void {
    this.#isFinal = true;
    if (!isAnswered || !this.#current) this.#letGo();
  }

  #letGo(): void {
    this.#current = null;
    // A source that has failed has nothing to cancel.
    if (this.#isFinal) this.#reader.cancel().catch(() => {});
  }

  #readOn(): Read {
    const read = this.#reader.read().then((result) => {
      if (!result.done && !(result.value instanceof Uint8Array)) {
        throw new TypeError("it gave other than bytes");
      }
      this.#bytes += result.value?.length ?? 0;
      return result;
    });
    read.catch((cause) => this.failure = { cause });
    if (this.#bytes > KEPT_BYTES) this.#kept = null;
    this.#kept?.push(read);
    return read;
  }
}
