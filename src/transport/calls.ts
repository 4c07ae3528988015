import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import { requireRight } from "../auth/grant.ts";
import type { PeerContext } from "../base/context.ts";
import {
  badInput,
  CoppiceError,
  type ErrorCode,
  forbidden,
  messageOf,
  timedOut,
  unreachable,
  unsupported,
} from "../base/errors.ts";
import type { Cancel } from "../base/ports.ts";
import { closedError } from "../base/scheduler.ts";
import { messageKind, type Messenger, type Permission, type Sender } from "./messenger.ts";

/** A request that one peer can make of another, and its reply. */
export interface Procedure<Request, Reply> extends Permission {
  readonly name: string;
  readonly request: v.GenericSchema<unknown, Request>;
  readonly reply: v.GenericSchema<unknown, Reply>;
}

export function procedure<Request, Reply>(
  name: string,
  request: v.GenericSchema<unknown, Request>,
  reply: v.GenericSchema<unknown, Reply>,
  permission: Permission = {},
): Procedure<Request, Reply> {
  return { name, request, reply, ...permission };
}

const CALL = messageKind("call", v.tuple([v.number(), v.string(), v.unknown()]), { fromGuests: true });
const REPLY = messageKind("reply", v.tuple([v.number(), v.unknown()]), { fromGuests: true });
const FAILURE = messageKind("failure", v.tuple([v.number(), v.string(), v.string()]), { fromGuests: true });

const GUEST_CALLS_AT_ONCE = 1024;

interface Served {
  readonly procedure: Procedure<unknown, unknown>;
  readonly serve: (request: unknown, caller: Sender) => unknown;
}

interface Pending {
  readonly peer: PeerId;
  readonly procedure: Procedure<unknown, unknown>;
  readonly deadline: number;
  readonly use: (reply: unknown) => unknown;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** Requests and replies over the streams. A call ends with its reply, its deadline, or a break in the stream. */
export class Calls {
  /** Loads the procedures that a tab does without until one is called. */
  learnMore: (() => Promise<unknown>) | null = null;

  readonly #self: Sender;
  readonly #served = new Map<string, Served>();
  readonly #pending = new Map<number, Pending>();
  /** How many calls of each guest are being served. */
  readonly #guestCalls = new Map<PeerId, number>();
  #nextId: number;
  /** One timer serves every deadline: most calls end long before theirs. */
  #alarm: { readonly at: number; readonly cancel: Cancel } | null = null;

  constructor(private readonly context: PeerContext, private readonly messenger: Messenger) {
    this.#self = { id: context.id, via: context.id, guest: false, grant: null };
    // A reply to an earlier run of this peer must match no call of this one.
    this.#nextId = Math.floor(context.random() * 2 ** 30);

    messenger.on(CALL, ([id, name, request], caller) => this.#answer(id, name, request, caller));
    messenger.on(REPLY, ([id, reply], sender) => this.#finish(id, sender.id, reply));
    messenger.on(FAILURE, ([id, code, message], sender) => {
      this.#take(id, sender.id)?.reject(new CoppiceError(code as ErrorCode, message));
    });
    messenger.broke.on((peer) => this.giveUpOn(peer));
  }

  /** Fails the calls that wait for its reply. */
  giveUpOn(peer: PeerId): void {
    this.#failWhere((call) => call.peer === peer, () => unreachable(`peer ${peer} was lost`));
  }

  /** A reply that is not a promise takes its place on the stream at once, so it is true as of that place. */
  serve<Request, Reply>(
    procedure: Procedure<Request, Reply>,
    serve: (request: Request, caller: Sender) => Reply | Promise<Reply>,
  ): void {
    this.#served.set(procedure.name, { procedure, serve } as Served);
  }

  call<Request, Reply>(
    peer: PeerId,
    procedure: Procedure<Request, Reply>,
    request: Request,
    timeoutMs: number,
  ): Promise<Reply> {
    return this.callAndUse(peer, procedure, request, timeoutMs, (reply) => reply);
  }

  /** `use` runs as the reply arrives, before any later message from that peer is handled. */
  callAndUse<Request, Reply, Result>(
    peer: PeerId,
    procedure: Procedure<Request, Reply>,
    request: Request,
    timeoutMs: number,
    use: (reply: Reply) => Result,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.context.clock.stopped) throw closedError();
      if (peer === this.context.id && this.learnMore && !this.#served.has(procedure.name)) {
        return resolve(
          this.learnMore().then(() => this.callAndUse(peer, procedure, request, timeoutMs, use)),
        );
      }
      const id = this.#nextId++;
      const deadline = this.context.clock.now() + timeoutMs;
      const call = { peer, procedure, deadline, use, resolve, reject } as Pending;
      if (peer === this.context.id) {
        const reply = this.#served.get(procedure.name)!.serve(request, this.#self);
        if (!(reply instanceof Promise)) return resolve(use(reply as Reply));
        reply.then((reply) => this.#take(id, peer) && resolve(use(reply))).catch((
          error,
        ) => (this.#take(id, peer), reject(error)));
      } else {
        // A lone call has nothing to share its frame with, and need not wait for the turn to end.
        this.messenger.send(peer, CALL, [id, procedure.name, request], this.#pending.size === 0);
      }
      this.#pending.set(id, call);
      this.#wakeBy(deadline);
    });
  }

  close(): void {
    this.#failWhere(() => true, closedError);
  }

  #answer(id: number, name: string, body: unknown, caller: Sender, isLate = false): void {
    const reply = (result: unknown): void => this.messenger.send(caller.id, REPLY, [id, result]);
    const fail = (error: unknown): void => {
      const known = error instanceof CoppiceError;
      if (!known) this.context.log("error", "call failed", { call: name, error: messageOf(error) });
      // That this peer is closing is, to the caller, no different from its being gone.
      const code = !known ? "internal" : error.code === "closed" ? "unreachable" : error.code;
      this.messenger.send(caller.id, FAILURE, [id, code, messageOf(error)]);
    };

    const served = this.#served.get(name);
    if (!served && this.learnMore && !isLate) {
      // If they do not load, the caller is told what an older peer would tell it.
      const answer = (): void => this.context.clock.run(() => this.#answer(id, name, body, caller, true));
      return void this.learnMore().then(answer, answer);
    }
    if (!served) {
      this.context.counters.add("unknown", "message");
      return fail(unsupported(`peer ${this.context.id} does not know the call "${name}"`));
    }
    if (caller.guest && !served.procedure.fromGuests) {
      return fail(forbidden(`a guest may not call "${name}"`));
    }
    let request: unknown;
    try {
      request = this.messenger.check(served.procedure.request, body);
    } catch (error) {
      return isLate ? fail(badInput(messageOf(error))) : this.messenger.rejectCurrent(error);
    }
    try {
      if (served.procedure.needs) requireRight(caller.grant, served.procedure.needs);
      if (caller.guest && this.#guestCalls.get(caller.id)! >= GUEST_CALLS_AT_ONCE) {
        throw new CoppiceError("rate_limited", `a guest is limited to ${GUEST_CALLS_AT_ONCE} calls at once`);
      }
      const result = served.serve(request, caller);
      if (!(result instanceof Promise)) return reply(result);
      (caller.guest ? this.#counted(result, caller.id) : result).then(reply, fail);
    } catch (error) {
      fail(error);
    }
  }

  #counted(work: Promise<unknown>, guest: PeerId): Promise<unknown> {
    const calls = this.#guestCalls;
    calls.set(guest, (calls.get(guest) ?? 0) + 1);
    return work.finally(() =>
      calls.get(guest) === 1 ? calls.delete(guest) : calls.set(guest, calls.get(guest)! - 1)
    );
  }

  #finish(id: number, peer: PeerId, body: unknown): void {
    const call = this.#take(id, peer);
    if (!call) return;
    let reply: unknown;
    try {
      reply = this.messenger.check(call.procedure.reply, body);
    } catch (error) {
      this.messenger.rejectCurrent(error);
      return call.reject(unreachable(`peer ${peer} sent a malformed reply`));
    }
    try {
      call.resolve(call.use(reply));
    } catch (error) {
      call.reject(error);
    }
  }

  #take(id: number, peer: PeerId): Pending | undefined {
    const call = this.#pending.get(id);
    if (call?.peer !== peer) return undefined;
    this.#pending.delete(id);
    return call;
  }

  #failWhere(matches: (call: Pending) => boolean, error: (call: Pending) => CoppiceError): void {
    for (const [id, call] of this.#pending) {
      if (!matches(call)) continue;
      this.#pending.delete(id);
      call.reject(error(call));
    }
  }

  #wakeBy(deadline: number): void {
    const { clock } = this.context;
    if (this.#alarm && this.#alarm.at <= deadline) return;
    this.#alarm?.cancel();
    const cancel = clock.after(deadline - clock.now(), () => {
      this.#alarm = null;
      const now = Math.max(clock.now(), deadline);
      this.#failWhere(
        (call) => call.deadline <= now,
        ({ peer }) => timedOut(`peer ${peer} did not answer in time`),
      );
      let next = Infinity;
      for (const call of this.#pending.values()) next = Math.min(next, call.deadline);
      if (next < Infinity) this.#wakeBy(next);
    });
    this.#alarm = { at: deadline, cancel };
  }
}
