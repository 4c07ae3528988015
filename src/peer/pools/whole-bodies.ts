/** For browsers, where a request's body cannot always be a stream. */
import { limitExceeded } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";

/** Firefox's have no `body`, and take a stream for the text "[object ReadableStream]". */
export function requestsHoldStreams(): boolean {
  return "body" in Request.prototype;
}

export async function wholeBodyOf(request: Request): Promise<Blob | null> {
  return ["GET", "HEAD"].includes(request.method) ? null : await request.blob();
}

export async function readWhole(body: ReadableStream<Uint8Array>, signal: AbortSignal): Promise<Blob> {
  const pieces: BlobPart[] = [];
  let bytes = 0;
  const write = (piece: Uint8Array): void => {
    if ((bytes += piece.length) > LIMITS.httpBodyBytes) {
      const limit = `the limit of ${LIMITS.httpBodyBytes} bytes`;
      throw limitExceeded(`this browser cannot stream a request's body, and it is over ${limit}`);
    }
    pieces.push(piece as BlobPart);
  };
  await body.pipeTo(new WritableStream({ write }), { signal });
  return new Blob(pieces);
}
