/** DNS messages as bytes. This is here because dns-packet needs Node's buffers. */
import type { Buffer } from "node:buffer";
import * as dns from "dns-packet";
import type { Resolution, Resolver } from "../../api/dns/resolve.ts";
import { messageOf } from "../../base/errors.ts";
import { HEADER_BYTES, ReplyWriter } from "./dns-writer.ts";

const RCODES = { NOERROR: 0, FORMERR: 1, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5, BADVERS: 16 };
const OPT_BYTES = 11;
const IS_RESPONSE = 0x8000;
const OPCODE = 0x7800;
const PLAIN_UDP_BYTES = 512;
/** What fits in a datagram. HAProxy never retries over TCP, so a client gets as much as it offers to take. */
const EDNS_UDP_BYTES = 65_000;
const LONGEST_QUERY_BYTES = 1232;
const TCP_BYTES = 65_535;

interface Query {
  readonly id: number;
  readonly flags: number;
  /** Absent if it is malformed. */
  readonly question?: dns.Question;
  readonly edns?: dns.OptAnswer;
}

/** Null for what is no query: answering an answer could go on for ever. */
export async function reply(
  resolver: Resolver,
  message: Buffer,
  transport: "udp" | "tcp",
): Promise<Buffer | null> {
  if (message.length < HEADER_BYTES || message.readUInt16BE(2) & IS_RESPONSE) return null;
  const { log, counters } = resolver.peer.core.context;
  const query = readQuery(message);
  const resolution = await resolveQuery(resolver, query).catch((error): Resolution => {
    log("error", "DNS query failed", { name: query.question?.name, error: messageOf(error) });
    return { rcode: "SERVFAIL" };
  });
  counters.add("dns_queries", resolution.rcode);
  log("debug", "DNS query", {
    name: query.question?.name,
    type: query.question?.type,
    rcode: resolution.rcode,
  });
  const offered = Math.min(Math.max(query.edns?.udpPayloadSize ?? 0, PLAIN_UDP_BYTES), EDNS_UDP_BYTES);
  return writeReply(query, resolution, transport === "tcp" ? TCP_BYTES : offered);
}

function readQuery(message: Buffer): Query {
  const header = { id: message.readUInt16BE(0), flags: message.readUInt16BE(2) };
  try {
    const { questions = [], additionals = [] } = dns.decode(message);
    // A name that is not UTF-8, or has a dot within a label, would come back as another.
    const echo = dns.encode({ questions }).subarray(HEADER_BYTES);
    if (questions.length !== 1 || !echo.equals(message.subarray(HEADER_BYTES, HEADER_BYTES + echo.length))) {
      return header;
    }
    return { ...header, question: questions[0], edns: additionals.find((record) => record.type === "OPT") };
  } catch {
    return header;
  }
}

function resolveQuery(
  resolver: Resolver,
  { flags, question, edns }: Query,
): Promise<Resolution> {
  if (flags & OPCODE) return Promise.resolve({ rcode: "NOTIMP" });
  if (!question) return Promise.resolve({ rcode: "FORMERR" });
  return edns?.ednsVersion ? Promise.resolve({ rcode: "BADVERS" }) : resolver.resolve(question);
}

/** A reply that lacks answers says so. The additional records come only if all of them fit. */
function writeReply({ id, flags, question, edns }: Query, resolution: Resolution, mostBytes: number): Buffer {
  const { rcode, answers = [], authorities = [], additionals = [] } = resolution;
  const authoritative = rcode === "NOERROR" || rcode === "NXDOMAIN" ? dns.AUTHORITATIVE_ANSWER : 0;
  const writer = new ReplyWriter({
    id,
    flags: flags & (OPCODE | dns.RECURSION_DESIRED) | authoritative | RCODES[rcode] & 0xf,
    questions: question ? [question] : [],
  });
  const room = mostBytes - (edns ? OPT_BYTES : 0);
  if (answers.every((answer) => writer.add("answers", [answer], room))) {
    writer.add("authorities", authorities, room);
    writer.add("additionals", additionals, room);
  } else writer.markTruncated();
  const opt = {
    type: "OPT",
    name: ".",
    udpPayloadSize: LONGEST_QUERY_BYTES,
    extendedRcode: RCODES[rcode] >> 4,
  };
  if (edns) writer.add("additionals", [opt as dns.OptAnswer]);
  return writer.finish();
}
