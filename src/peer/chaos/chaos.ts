import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import { requireRight } from "../../auth/grant.ts";
import { hashText } from "../../base/digest.ts";
import type { Duration } from "../../base/duration.ts";
import { badInput, type CoppiceError, notFound, quote } from "../../base/errors.ts";
import { below } from "../../base/random.ts";
import { count } from "../../base/wording.ts";
import type { Member } from "../../overlay/member.ts";
import { DEFAULT_HOLD_MS } from "../../runtime/hold.ts";
import type { Transport } from "../../transport/transport.ts";
import { FAULTS, lasts } from "./catalogue.ts";
import { Executor } from "./executor.ts";
import {
  type AimedFault,
  checkFault,
  defaultDelayMs,
  defaultLastingMs,
  type Fault,
  lastingMs,
  shareOf,
} from "./fault.ts";
import { type Order, Orders, type Report } from "./orders.ts";
import { matching, sideOf, someOf } from "./targets.ts";
import type { Victim } from "./victim.ts";

export interface Strike {
  readonly fault: string;
  readonly seed?: number;
  /** How many peers took part, and how many things they damaged. */
  readonly peers: number;
  readonly struck: number;
  /** The ids of those peers. */
  readonly targets: readonly PeerId[];
  readonly forMs?: number;
}

/** What chaos is doing to one of the peers that allow it. */
export interface Condition {
  readonly id: PeerId;
  readonly name: string;
  readonly held: boolean;
  readonly lasting: readonly string[];
}

/** One round of repair, over all the peers that are held. */
export interface Round {
  readonly transitions: number;
  /** How often each guard and action fired. */
  readonly rules: Readonly<Record<string, number>>;
  /** The first transitions on each peer. */
  readonly firings: Report["firings"];
}

/** A lost member may be one that chaos has cut off, and is worth a second's wait but no more. */
const ATTEMPTS_WITH_THE_LOST = 4;

/** Commands this peer's chaos actor and the other peers'. Nothing that repairs imports this. */
export class Chaos {
  readonly #executor: Executor;
  readonly #orders: Orders;

  constructor(private readonly victim: Victim, private readonly transport: Transport) {
    const executor = this.#executor = new Executor(victim);
    this.#orders = new Orders(victim.context, transport.messenger, (order) => executor.obey(order));
  }

  async strike(input: Fault): Promise<Strike> {
    const { context, registry: { runtime } } = this.victim;
    this.#requireRight();
    const fault = checkFault(input);
    if (fault.fault !== "set") {
      return await this.#strikeAt(fault, fault.seed ?? below(context.random, 2 ** 31));
    }
    const stranger = fault.nodes.find(({ id }) => !runtime.nodes.byId(id));
    if (stranger) throw notFound(`this peer hosts no node ${quote(stranger.id)}`);
    const { struck } = this.#executor.obey({ type: "SET", nodes: fault.nodes });
    return { fault: "set", peers: 1, struck, targets: [context.id] };
  }

  /** Of every peer that allows chaos. */
  conditions(): Promise<Condition[]> {
    return this.#conditionsAfter({ type: "REPORT" });
  }

  /** Ends every lasting fault and hold. */
  stop(): Promise<Condition[]> {
    return this.#conditionsAfter({ type: "STOP" });
  }

  /** Pauses repair on the peers that allow chaos, for a minute unless told otherwise. */
  async hold(duration: Duration = DEFAULT_HOLD_MS): Promise<Condition[]> {
    return await this.#conditionsAfter({ type: "HOLD", forMs: lastingMs(duration, "a hold") });
  }

  resume(): Promise<Condition[]> {
    return this.#conditionsAfter({ type: "RESUME" });
  }

  async step(): Promise<Round> {
    const reports = [...(await this.#orderAll({ type: "STEP" })).values()].filter(({ held }) => held);
    if (reports.length === 0) {
      throw badInput('repair is not held; start with "chaos hold"');
    }
    const rules = Map.groupBy(reports.flatMap(({ rules }) => rules), ([rule]) => rule);
    return {
      transitions: sum(reports.map(({ transitions }) => transitions)),
      rules: Object.fromEntries(
        [...rules].map(([rule, counts]) => [rule, sum(counts.map(([, count]) => count))]),
      ),
      firings: reports.flatMap(({ firings }) => firings),
    };
  }

  /** A peer that is closing ends its own faults, since it needs its timers and links to say goodbye. */
  close(): void {
    this.#executor.obey({ type: "STOP" });
    this.#orders.abandon();
  }

  async #strikeAt(fault: AimedFault, seed: number): Promise<Strike> {
    const { periodMs } = this.victim.context;
    const { prefix = "" } = fault;
    const share = shareOf(fault);
    const forMs = lastingMs(fault.for ?? defaultLastingMs(periodMs), '"for"');
    const delayMs = lastingMs(fault.delay ?? defaultDelayMs(periodMs), '"delay"');
    const named = matching(this.victim.overlay, fault);
    const targets = FAULTS[fault.fault].unit === "peer"
      ? someOf(await this.#willingAmong(named), this.victim.context.id, { ...fault, share, seed })
      : named;
    // The peers that are not struck make one part, if there are any.
    const isEveryone = targets.length === this.victim.overlay.members.liveCount;
    const sides = fault.parts === undefined ? 1 : fault.parts - (isEveryone ? 0 : 1);
    if (fault.parts !== undefined && targets.length < sides) {
      throw badInput(`it would cut off ${count(targets.length, "peer")}, too few for ${fault.parts} parts`);
    }

    const reports = await this.#order(targets, ({ id }) => {
      const common = { fault: fault.fault, share, seed: hashText(`${seed} ${id}`) };
      return lasts(fault.fault)
        ? { type: "AFFLICT", affliction: { ...common, forMs, delayMs, side: sideOf(id, targets, sides) } }
        : { type: "CORRUPT", corruption: { ...common, prefix: keyOf(prefix) } };
    });
    if (reports.size === 0) throw nobodyToStrike();
    return {
      fault: fault.fault,
      seed,
      peers: reports.size,
      struck: sum([...reports.values()].map(({ struck }) => struck)),
      targets: [...reports.keys()].map(({ id }) => id),
      ...(lasts(fault.fault) && { forMs }),
    };
  }

  async #willingAmong(members: readonly Member[]): Promise<Member[]> {
    return [...(await this.#order(members, () => ({ type: "REPORT" }))).keys()];
  }

  async #conditionsAfter(order: Order): Promise<Condition[]> {
    const reports = await this.#orderAll(order);
    return [...reports].map(([{ id, name }, { held, lasting }]) => ({ id, name, held, lasting }));
  }

  async #orderAll(order: Order): Promise<Map<Member, Report>> {
    const { members } = this.victim.overlay;
    this.#requireRight();
    return await this.#order([...members.live(), ...members.dead()], () => order);
  }

  /** The reports of those that obeyed. */
  async #order(
    members: readonly Member[],
    orderFor: (member: Member) => Order,
  ): Promise<Map<Member, Report>> {
    const reports = await Promise.all(members.map((member) => {
      const attempts = member.state === "dead" ? ATTEMPTS_WITH_THE_LOST : undefined;
      return this.#orders.give(member.id, orderFor(member), attempts);
    }));
    return new Map(members.flatMap((member, i) => reports[i] ? [[member, reports[i]]] : []));
  }

  #requireRight(): void {
    requireRight(this.transport.credentials?.grantInForce() ?? null, "chaos");
  }
}

function nobodyToStrike(): CoppiceError {
  return notFound(
    "no peer that allows chaos is among the targets; a fault of whole peers spares this one unless it is named",
  );
}

function sum(counts: readonly number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}
