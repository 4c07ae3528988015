/** The way to a run's peers, for whoever starts or watches it: a peer's own calls, or a command's requests to a peer. */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { compareKeys } from "../../../actors/labels.ts";
import { requireRight, type Right } from "../../auth/grant.ts";
import { CoppiceError, messageOf, unsupported } from "../../base/errors.ts";
import type { HostingPeer } from "../../peer/hosting-peer.ts";
import { NewsSchema, OFFERS, OffersSchema, type RunId, START, type Start, STOP, WATCH } from "./wire.ts";

export const MemberOffersSchema = v.object({ id: v.string(), name: v.string(), ...OffersSchema.entries });
export const AnswerSchema = v.union([NewsSchema, v.object({ error: v.string() })]);

export type MemberOffers = v.InferOutput<typeof MemberOffersSchema>;
export type Answer = v.InferOutput<typeof AnswerSchema>;

export interface Stage {
  /** Of the live members that offer any, in the order of their names. */
  offers(): Promise<MemberOffers[]>;
  /** On all of the plan's peers, or on none. */
  start(start: Start): Promise<void>;
  /** Each peer's news from where it left off. */
  watch(run: RunId, from: readonly (readonly [PeerId, number | null])[]): Promise<Answer[]>;
  stop(run: RunId, peers: readonly PeerId[]): Promise<void>;
  /** Has these peers' chaos actors corrupt the processes with this prefix, and gives how many they were. */
  corrupt(peers: readonly PeerId[], prefix: string, seed: number): Promise<number>;
  now(): number;
  sleep(ms: number): Promise<void>;
}

const CALL_MS = 5000;

export function stageOf(core: HostingPeer): Stage {
  if (!core.overlay) throw unsupported("a guest cannot take part in a protocol; join with host: true");
  const { context: { clock }, transport: { calls, credentials }, overlay: { members } } = core;
  const need = (right: Right): void => requireRight(credentials?.grantInForce() ?? null, right);
  const stop: Stage["stop"] = async ({ name, run }, peers) => {
    need("chaos");
    await Promise.allSettled(
      [...new Set(peers)].map((peer) => calls.call(peer, STOP, { name, run }, CALL_MS)),
    );
  };
  return {
    async offers() {
      need("read");
      const live = members.live().sort((a, b) => compareKeys(a.name, b.name) || compareKeys(a.id, b.id));
      // A peer that has loaded none does not know the call.
      const answers = await Promise.all(
        live.map(({ id }) => calls.call(id, OFFERS, null, CALL_MS).catch(() => null)),
      );
      return live.flatMap(({ id, name }, i) =>
        answers[i]?.protocols.length ? [{ id, name, ...answers[i] }] : []
      );
    },
    async start(start) {
      need("chaos");
      const peers = [...new Set(start.plan.hosts)];
      const results = await Promise.allSettled(peers.map((peer) => calls.call(peer, START, start, CALL_MS)));
      const refuser = results.findIndex(({ status }) => status === "rejected");
      if (refuser < 0) return;
      await stop(start.plan, peers);
      const { reason } = results[refuser] as PromiseRejectedResult;
      const name = members.get(peers[refuser])?.name ?? peers[refuser];
      throw new CoppiceError(
        reason.code ?? "internal",
        `the peer ${name} did not start the run: ${messageOf(reason)}`,
      );
    },
    watch({ name, run }, cursors) {
      need("read");
      return Promise.all(
        cursors.map(([peer, from]) =>
          calls.call(peer, WATCH, { name, run, from }, CALL_MS).catch((error) => ({
            error: messageOf(error),
          }))
        ),
      );
    },
    stop,
    corrupt: async (peers, prefix, seed) =>
      (await core.chaos.strike({ fault: "protocol", peers: [...peers], prefix, share: 1, seed })).struck,
    now: () => clock.now(),
    sleep: (ms) => clock.sleep(ms),
  };
}
