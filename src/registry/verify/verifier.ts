import type { PeerId } from "../../../actors/address.ts";
import {
  addFindings,
  type Findings,
  findingsOf,
  LONGEST_WAVE_MS,
  type Wave,
  type WaveName,
} from "../../../actors/wave.ts";
import type { PeerContext } from "../../base/context.ts";
import { randomWord } from "../../base/random.ts";
import type { KeyRange } from "../../base/ranges.ts";
import { Deadline, orNull, type WaitOptions } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Calls } from "../../transport/calls.ts";
import { CENSUS } from "./census.ts";
import { ENROL, type Verdict } from "./protocol.ts";
import { tooLate, type Waves } from "./waves.ts";

/** A wave visits every node, so it gets longer than other calls do. */
export const VERIFY_TIMEOUT_MS = 50_000;
/** How often a verdict that may be due to changes under way is asked for again. */
const RECHECKS = 6;
/** Each rival named is stronger than the last, so only corrupt waves make a longer chain. */
const MOST_RIVALS = 64;

/** One wave of this peer's, and the verdict that all who enrolled in it share. */
interface Round {
  readonly id: string;
  readonly verdict: Promise<Verdict>;
  readonly begin: () => void;
  /** The latest deadline of those who enrolled. */
  deadline: Deadline;
  /** Until it starts to check, or asks another wave to, its verdict is fresh for whoever enrols. */
  isOpen: boolean;
  rival: WaveName | null;
}

/** The origin's half of verification. Nobody is given a verdict that was gathered before they asked. */
export class Verifier {
  #current: Round | null = null;
  #next: Round | null = null;

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly waves: Waves,
  ) {
    calls.serve(ENROL, ({ wave, forMs }) => {
      const round = this.#current;
      if (round?.id !== wave) return null;
      if (round.rival) return { rival: round.rival };
      return this.#enrol(new Deadline(context, { timeoutMs: forMs })).then((verdict) => ({ verdict }));
    });
  }

  /** Whether the whole tree is legitimate. Concurrent calls, at any peers, share a wave. */
  async verify({ signal, timeoutMs = VERIFY_TIMEOUT_MS }: WaitOptions = {}): Promise<Verdict> {
    const { context } = this;
    const deadline = new Deadline(context, { signal, timeoutMs });
    // The wave is others' too, so one caller's signal must not end it.
    const share = (): Promise<Verdict> =>
      context.clock.within(
        deadline.leftMs,
        this.#enrol(new Deadline(context, { timeoutMs: deadline.leftMs })),
        tooLate,
      );
    for (let tries = 0;; tries++) {
      const verdict = await share();
      if (verdict.correct || !verdict.changing || !await this.mayRecheck(tries, deadline)) return verdict;
    }
  }

  /** A wave that holds no election. With a scope it checks only the way to those keys, and their nodes. */
  async check(scope: KeyRange | null, deadline: Deadline, id = this.#newId()): Promise<Verdict> {
    const { context, calls, members } = this;
    const startedAt = context.clock.now();
    let tally: Findings | null;
    while (!(tally = await this.waves.send(this.#wave(id, "check", scope, deadline)))) {
      if (!await deadline.pause()) tooLate();
      id = this.#newId();
    }

    const homes = scope &&
      members.ring.arcsOver(members.ring.placement.spanOf(scope)).map(({ peer }) => peer);
    const peers = [...new Set(homes ?? members.live().map(({ id }) => id))];
    const request = { wave: id, scope, tookMs: context.clock.now() - startedAt };
    const timeoutMs = Math.min(deadline.leftMs, 2 * patienceMs(context));
    const replies = await Promise.all(
      peers.map((peer) => calls.call(peer, CENSUS, request, timeoutMs).catch(orNull)),
    );
    const { reached, faults, faultCount } = replies.map((reply, i) => reply?.tally ?? silenceOf(peers[i]))
      .reduce(addFindings, tally);
    return {
      correct: faultCount === 0,
      nodes: replies.reduce((sum, reply) => sum + (reply?.nodes ?? 0), 0),
      faults: [...faults],
      faultCount,
      reached,
      peers: peers.length,
      unreachable: members.unreachable,
      changing: replies.some((reply) => reply?.changing),
    };
  }

  /** Waits half a period before another try. False if there have been enough, or time is short. */
  async mayRecheck(tries: number, deadline: Deadline): Promise<boolean> {
    const { clock, periodMs } = this.context;
    const pauseMs = Math.min(periodMs, 1000) / 2;
    if (tries >= RECHECKS || deadline.leftMs < 4 * pauseMs) return false;
    await clock.sleep(pauseMs);
    return await deadline.pause();
  }

  /** Latecomers share the next wave. */
  #enrol(deadline: Deadline): Promise<Verdict> {
    const round = this.#current?.isOpen ? this.#current : this.#next ??= this.#newRound(deadline);
    if (deadline.leftMs > round.deadline.leftMs) round.deadline = deadline;
    if (!this.#current) this.#advance();
    return round.verdict;
  }

  #advance(): void {
    [this.#current, this.#next] = [this.#next, null];
    this.#current?.begin();
  }

  #newRound(deadline: Deadline): Round {
    const { promise: begun, resolve: begin } = Promise.withResolvers<void>();
    const verdict = begun.then(() => this.#run(round)).finally(() => this.#advance());
    const round: Round = { id: this.#newId(), verdict, begin, deadline, isOpen: true, rival: null };
    return round;
  }

  async #run(round: Round): Promise<Verdict> {
    const election = await this.waves.send(this.#wave(round.id, "elect", null, round.deadline));
    round.isOpen = false;
    if (election && !election.rival) return await this.check(null, round.deadline, round.id);

    round.rival = election?.rival ?? null;
    const verdict = await this.#subscribe(round);
    round.rival = null;
    // The rival was a corrupt node's invention, or is over, or went down with its peer.
    return verdict ?? await this.check(null, round.deadline);
  }

  async #subscribe(round: Round): Promise<Verdict | null> {
    const { context, calls, members } = this;
    for (let asked = 0; round.rival && asked < MOST_RIVALS; asked++) {
      const { id, origin } = round.rival;
      if (origin === context.id || !members.isLive(origin)) break;
      const forMs = Math.min(round.deadline.leftMs, LONGEST_WAVE_MS);
      const reply = await calls.call(origin, ENROL, { wave: id, forMs }, forMs).catch(orNull);
      if (reply && "verdict" in reply) return reply.verdict;
      round.rival = reply?.rival ?? null;
    }
    return null;
  }

  #wave(id: string, pass: Wave["pass"], scope: KeyRange | null, deadline: Deadline): Wave {
    return { id, origin: this.context.id, pass, scope, forMs: Math.min(deadline.leftMs, LONGEST_WAVE_MS) };
  }

  #newId(): string {
    return randomWord(this.context.random, 12);
  }
}

function silenceOf(peer: PeerId): Findings {
  return findingsOf([{ node: null, label: "", peer, kind: "silent", problem: "did not say what it hosts" }]);
}
