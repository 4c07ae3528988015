/** DNS messages as bytes. This is here because dns-packet needs Node's buffers. */
import type { Buffer } from "node:buffer";
import * as dns from "dns-packet";
import { type DnsOptions, type Resolution, resolve } from "../../api/dns/resolve.ts";
import { messageOf } from "../../base/errors.ts";
import type { Peer } from "../../peer/peer.ts";

const RCODES = { NOERROR: 0, FORMERR: 1, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5, BADVERS: 16 };
const HEADER_BYTES = 12;
const IS_RESPONSE = 0x8000;
const OPCODE = 0x7800;
const PLAIN_UDP_BYTES = 512;
/** The most that crosses any network unfragmented. */
const EDNS_UDP_BYTES = 1232;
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
  peer: Peer,
  message: Buffer,
  transport: "udp" | "tcp",
  options?: DnsOptions,
): Promise<Buffer | null> {
  if (message.length < HEADER_BYTES || message.readUInt16BE(2) & IS_RESPONSE) return null;
  const { log, counters } = peer.core.context;
  const query = readQuery(message);
  const resolution = await resolveQuery(peer, query, options).catch((error): Resolution => {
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
  peer: Peer,
  { flags, question, edns }: Query,
  options?: DnsOptions,
): Promise<Resolution> {
  if (flags & OPCODE) return Promise.resolve({ rcode: "NOTIMP" });
  if (!question) return Promise.resolve({ rcode: "FORMERR" });
  return edns?.ednsVersion ? Promise.resolve({ rcode: "BADVERS" }) : resolve(peer, question, options);
}

/** The additional records go first, since nothing depends on them. A reply that lacks answers says so. */
function writeReply({ id, flags, question, edns }: Query, resolution: Resolution, mostBytes: number): Buffer {
  const { rcode, answers = [], authorities, additionals = [] } = resolution;
  const opt = { type: "OPT", name: ".", udpPayloadSize: EDNS_UDP_BYTES, extendedRcode: RCODES[rcode] >> 4 };
  const authoritative = rcode === "NOERROR" || rcode === "NXDOMAIN" ? dns.AUTHORITATIVE_ANSWER : 0;
  const packet = (count: number, extra: dns.Answer[] = []): dns.Packet => ({
    type: "response",
    id,
    flags: flags & (OPCODE | dns.RECURSION_DESIRED) | authoritative | RCODES[rcode] & 0xf |
      (count < answers.length ? dns.TRUNCATED_RESPONSE : 0),
    questions: question ? [question] : [],
    answers: answers.slice(0, count),
    authorities,
    additionals: edns ? [...extra, opt as dns.OptAnswer] : extra,
  });
  const whole = packet(answers.length, additionals);
  if (dns.encodingLength(whole) <= mostBytes) return dns.encode(whole);
  let room = mostBytes - dns.encodingLength(packet(0));
  const overflow = answers.findIndex((answer) =>
    (room -= dns.encodingLength({ answers: [answer] }) - HEADER_BYTES) < 0
  );
  return dns.encode(packet(overflow === -1 ? answers.length : overflow));
}
