import type { Answer as Resource, Question } from "dns-packet";
import { keyOf } from "../../../actors/labels.ts";
import { CoppiceError } from "../../base/errors.ts";
import type { Peer } from "../../peer/peer.ts";
import { weightOf } from "../../registry/model/weights.ts";
import { hostOfMember } from "../instances.ts";
import { Directory } from "../nodes/directory.ts";
import { DottedNames, parentsOf } from "./dotted-names.ts";
import { findInstances, type Instance, PATIENCE } from "./instances.ts";
import { addressName, parseName, type ServiceSubject, type Subject } from "./names.ts";
import {
  addressesOrAlias,
  addressOf,
  distinct,
  hostIn,
  isIp,
  nameServerOf,
  soa,
  textOf,
} from "./resources.ts";

export interface Resolution {
  readonly rcode: "NOERROR" | "FORMERR" | "SERVFAIL" | "NXDOMAIN" | "NOTIMP" | "REFUSED" | "BADVERS";
  readonly answers?: Resource[];
  readonly authorities?: Resource[];
  readonly additionals?: Resource[];
}

export interface DnsOptions {
  /** The nearest first, where otherwise they are shuffled. In SRV, those beyond the nearest zone get a lower priority. */
  readonly near?: boolean;
  /** Where the server is reached. The peer's own host by default. */
  readonly host?: string;
  /** Gives the addresses of a host in another zone, or none. It is asked only about endpoints. */
  readonly recursor?: (host: string) => Promise<string[]>;
}

/** What a name has, of any type. Null if there is no such name. */
type Holdings = readonly Resource[] | null;

/** An endpoint may name another service, whose endpoint may name the first. */
const MOST_ALIASES = 3;
const MOST_HOSTS_LOOKED_UP = 128;

/** Answers DNS questions from the registry. */
export class Resolver {
  readonly #dottedNames: DottedNames;

  constructor(readonly peer: Peer, private readonly options: DnsOptions = {}) {
    this.#dottedNames = new DottedNames(peer);
  }

  async resolve({ name, type, class: qclass }: Question): Promise<Resolution> {
    const parsed = qclass === "IN" || qclass === "ANY" ? parseName(name) : null;
    if (!parsed || type === "AXFR" || type === "IXFR") return { rcode: "REFUSED" };
    const isAsked = (one: Resource): boolean =>
      one.type === type || one.type === "CNAME" || String(type) === "ANY";
    try {
      const holdings = await this.#holdingsOf(name, type, parsed);
      const answers = distinct(holdings?.filter(isAsked) ?? []);
      if (answers.length === 0) {
        return { rcode: holdings ? "NOERROR" : "NXDOMAIN", authorities: [soa(parsed.zone)] };
      }
      const [first] = answers;
      if (first.type === "CNAME") {
        const further = type === "A" || type === "AAAA" ? await this.#addressesOf(first.data) : [];
        return { rcode: "NOERROR", answers: [first, ...further.filter(isAsked)] };
      }
      return { rcode: "NOERROR", answers, additionals: await this.#addressesBehind(answers) };
    } catch (error) {
      if (!(error instanceof CoppiceError)) throw error;
      // A SERVFAIL cannot carry its cause.
      this.peer.core.context.log("warn", "DNS query failed", { name, error: error.message });
      return { rcode: "SERVFAIL" };
    }
  }

  #holdingsOf(
    name: string,
    type: string,
    { zone, subject }: { zone: string; subject: Subject },
  ): Holdings | Promise<Holdings> {
    switch (subject.kind) {
      case "service":
        return this.#ofService(name, type, zone, subject);
      case "node":
        return this.#ofNode(name, type, subject.name);
      case "address":
        return addressOf(name, subject.address);
      case "server":
        return addressOf(name, hostIn(this.options.host ?? hostOfMember(this.peer, this.peer.id)) ?? "");
      case "apex":
        return [soa(zone), { name, type: "NS", data: nameServerOf(zone) }];
      case "interior":
        return [];
      case "nothing":
        return null;
    }
  }

  async #ofService(name: string, type: string, zone: string, subject: ServiceSubject): Promise<Holdings> {
    const { instances, isParent } = await findInstances(
      this.peer,
      subject.readings,
      this.options.near ?? false,
    );
    // Resolvers take NXDOMAIN to deny every name below too (RFC 8020).
    if (instances.length === 0) return isParent || await this.#mayLeadFurther(subject) ? [] : null;
    if (type === "TXT") return instances.flatMap(({ record }) => textOf(name, record.attrs));
    const hosted = instances.filter((instance): instance is Instance & { host: string } =>
      instance.host !== null
    );
    if (type !== "SRV") return addressesOrAlias(name, hosted.map(({ host }) => host));
    return hosted.map(({ record, host, port }) => {
      const priority = record.zone === hosted[0].record.zone ? 1 : 2;
      const target = isIp(host) ? addressName(host, zone) : host;
      return { name, type, data: { priority, weight: weightOf(record), port, target } };
    });
  }

  async #mayLeadFurther({ labels }: ServiceSubject): Promise<boolean> {
    // `_blue` is above `_web._blue`, for any service that has the tag.
    return labels !== undefined && (/^_[^.]+$/.test(labels) || await this.#dottedNames.mayHaveParent(labels));
  }

  async #ofNode(name: string, type: string, wanted: string): Promise<Holdings> {
    const directory = await Directory.read(this.peer, PATIENCE);
    const node = directory.named(wanted);
    if (!node) {
      return directory.all().some(({ name }) => parentsOf(keyOf(name)).includes(keyOf(wanted))) ? [] : null;
    }
    if (type !== "TXT") return addressesOrAlias(name, [hostIn(node.address) ?? []].flat());
    return Object.entries(node.meta).flatMap(([key, value]) => textOf(name, { [key]: value }));
  }

  /** Of the servers that the answers name. Balancers take a backend's address from here. */
  async #addressesBehind(answers: readonly Resource[]): Promise<Resource[]> {
    const targets = new Set(
      answers.flatMap((one) => one.type === "SRV" ? one.data.target : one.type === "NS" ? one.data : []),
    );
    let lookups = 0;
    const affordable = [...targets].filter((target) =>
      parseName(target)?.subject.kind === "address" || ++lookups <= MOST_HOSTS_LOOKED_UP
    );
    return distinct((await Promise.all(affordable.map((target) => this.#addressesOf(target)))).flat());
  }

  /** With the aliases that lead to them. A stub resolver follows none by itself. */
  async #addressesOf(host: string, aliases = 0): Promise<Resource[]> {
    const parsed = parseName(host);
    if (!parsed) {
      return (await this.options.recursor?.(host) ?? []).flatMap((address) => addressOf(host, address));
    }
    const found = distinct(await this.#holdingsOf(host, "A", parsed) ?? []);
    const [first] = found;
    if (first?.type !== "CNAME") return found.filter(({ type }) => type === "A" || type === "AAAA");
    return aliases < MOST_ALIASES ? [first, ...await this.#addressesOf(first.data, aliases + 1)] : [];
  }
}
