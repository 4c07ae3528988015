/** gRPC's health protocol. Its two messages have one field each, so they are spelled here by hand. */
import { Buffer } from "node:buffer";
import { once } from "node:events";
import type { ClientHttp2Stream, IncomingHttpHeaders } from "node:http2";
import { unescape } from "node:querystring";
import { addAbortSignal } from "node:stream";
import type { TcpProbe } from "../../base/ports.ts";
import { connectTo } from "./tcp-probe.ts";

const REQUEST = {
  ":method": "POST",
  ":path": "/grpc.health.v1.Health/Check",
  "content-type": "application/grpc",
  "te": "trailers",
};
const STATUSES = ["UNKNOWN", "SERVING", "NOT_SERVING", "SERVICE_UNKNOWN"];
/** A flag for compression, and the message's length. */
const FRAME_HEAD_BYTES = 5;
const LONGEST_REPLY_BYTES = 4096;
const FIRST_FIELD_AS_TEXT = 0x0a;
const FIRST_FIELD_AS_NUMBER = 0x08;

export async function grpcProbe(target: TcpProbe, service: string, signal: AbortSignal): Promise<string> {
  // Loading it would slow the start of every peer.
  const { connect } = await import("node:http2");
  const socket = await connectTo(target, signal, ["h2"]);
  const host = target.tls?.serverName || target.host;
  const origin = `${target.tls ? "https" : "http"}://${
    host.includes(":") ? `[${host}]` : host
  }:${target.port}`;
  try {
    // The session's errors reach its stream too.
    const session = connect(origin, { createConnection: () => socket }).on("error", () => {});
    const stream = addAbortSignal(signal, session.request(REQUEST)).on("error", () => {});
    return await statusFrom(stream.end(requestFor(service))).finally(() => session.destroy());
  } finally {
    socket.destroy();
  }
}

function requestFor(service: string): Buffer {
  const name = Buffer.from(service);
  const message = Buffer.from([FIRST_FIELD_AS_TEXT, ...varint(name.length), ...name]);
  const head = Buffer.alloc(FRAME_HEAD_BYTES);
  head.writeUInt32BE(message.length, 1);
  return Buffer.concat([head, message]);
}

async function statusFrom(stream: ClientHttp2Stream): Promise<string> {
  // A failure has its code among the headers, and a success among the trailers.
  const fields: IncomingHttpHeaders = {};
  for (const event of ["response", "trailers"]) stream.on(event, (given) => Object.assign(fields, given));
  let reply = Buffer.alloc(0);
  stream.on("data", (chunk: Buffer) => {
    reply = Buffer.concat([reply, chunk]);
    if (reply.length > LONGEST_REPLY_BYTES) stream.destroy(new Error("the answer is not gRPC's"));
  });
  await once(stream, "close");

  const { "grpc-status": code, "grpc-message": message = "", ":status": http } = fields;
  if (code === undefined) throw new Error(http ? `HTTP ${http}, and no gRPC status` : "the server hung up");
  if (code !== "0") return `error ${code} ${unescape(String(message))}`.trim();
  const [field, status] = reply.subarray(FRAME_HEAD_BYTES);
  return STATUSES[field === FIRST_FIELD_AS_NUMBER ? status : 0] ?? STATUSES[0];
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [value & 0x7f | 0x80, ...varint(value >>> 7)];
}
