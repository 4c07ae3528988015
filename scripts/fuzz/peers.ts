/** The targets that are running peers and signaling. Their inputs start as real traffic. */
import assert from "node:assert/strict";
import { decode, encode } from "../../signaling/protocol.ts";
import { KeyPair } from "../../src/auth/keys.ts";
import { toBase64 } from "../../src/base/base64.ts";
import type { Random } from "../../src/base/ports.ts";
import { below, pick } from "../../src/base/random.ts";
import { attachmentOf, cardOf, membersOf } from "../../src/lab/internals.ts";
import type { PeerCore } from "../../src/peer/core.ts";
import type { Peer } from "../../src/peer/peer.ts";
import type { Guest } from "../../src/peer/start.ts";
import type { MessageKind } from "../../src/transport/messenger.ts";
import type { Packet } from "../../src/transport/wire.ts";
import { mutateBytes, mutateValue } from "./mutations.ts";
import type { Attempt, Target } from "./run.ts";
import { SIGNALING, World } from "./world.ts";

type Scene = Awaited<ReturnType<typeof setUp>>;

/** Two members that share a tree, in a keyed overlay one time in four. */
async function setUp(random: Random, attempt: Attempt) {
  const { publicKey, secretKey } = new KeyPair(Uint8Array.from({ length: 32 }, () => below(random, 256)));
  const key = { kty: "OKP", crv: "Ed25519", x: publicKey, d: toBase64(secretKey) } as const;
  const world = new World({ seed: below(random, 2 ** 32), keys: random() < 0.25 ? [key] : [] });
  const members = [await world.join(), await world.join()];
  membersOf(members[1]).updateSelf({ position: "f" });
  const onConnect = async (channel: AsyncIterable<unknown>) =>
    void await Array.fromAsync(channel).catch(() => {});
  await world.time.finish(members[0].register({ name: "db", attrs: { os: "linux" }, onConnect }));

  return {
    world,
    members,
    /** Neither member may take it for a fault of its own. */
    feed: (input: unknown, send: () => unknown): Promise<void> =>
      attempt(input, async () => {
        await send();
        await world.time.run(10);
        assert.deepEqual(world.errors.filter(({ by }) => members.some(({ id }) => id === by)), []);
      }),
    /** Once the sender has gone, the overlay works, and holds nothing more for it. */
    async checkUnharmed(): Promise<void> {
      await world.time.run(25_000);
      const { records, complete } = await world.time.finish(members[1].lookup("db"));
      assert.deepEqual([complete, records.map(({ owner }) => owner)], [true, [members[0].id]]);
      assert.equal(world.hub.size, 2);
      for (const { core: { transport, gateway, registry } } of members) {
        const held = [transport.links.peers().length, transport.messenger.streams.size];
        assert.deepEqual([...held, gateway.size, registry.watches.size], [1, 1, 0, 0]);
      }
    },
  };
}

/** Has the peer do some of everything, so that it sends each kind of message. */
async function exercise(peer: Peer<PeerCore>): Promise<void> {
  await peer.watch({ prefix: "w", where: ["os"] }).next();
  const service = await peer.register([
    { name: "web/1", attrs: { os: "mac" }, ttl: "1m" },
    { name: "web/2" },
    { name: "host" },
  ]);
  await peer.find({ from: "a", to: "x", where: ["os=mac"], limit: 5, verify: true });
  await peer.find({ name: "web/1", entry: "random" });
  await Promise.all([peer.complete("we"), peer.peers()]);
  await Promise.all([peer.lookup("host", { stale: "1s" }), peer.find({ prefix: "", stale: "1s" })]);
  const [db] = (await peer.lookup("db")).records;
  await (await peer.connect(db)).send({ say: "hello" });
  (await peer.connect(db)).close();
  await service.withdraw();
  await peer.register({ name: "web/3" });
}

interface Sample {
  /** Absent for a packet. */
  readonly kind?: MessageKind<unknown>;
  readonly body: unknown;
}

/** Keeps what the peer sends from now on, by its kind, so that the rare kinds are tried as often as the common. */
function record({ id, core }: Peer<PeerCore>, samples: Map<string, Sample[]>): void {
  const { messenger, router } = core.transport;
  const keep = (name: string, body: unknown, kind?: MessageKind<unknown>): void => {
    const kept = samples.get(name) ?? [];
    if (kept.length < 20) samples.set(name, [...kept, { kind, body: decode(new Uint8Array(encode(body))) }]);
  };
  const send = messenger.send.bind(messenger);
  messenger.send = (to, kind, body) => {
    const { 1: step, message } = Object(body);
    if (to !== id) {
      keep(`${kind.name} ${step?.op ?? message?.type ?? (kind.name === "call" ? step : "")}`, body, kind);
    }
    send(to, kind, body);
  };
  router.interference.add(({ from, payload }, pass) => {
    if (from === id && payload) keep(`${payload.t} ${"name" in payload && payload.name}`, payload);
    pass();
  });
}

/** The peer sends changed copies of what it and the `models` have said, and then changes what it says as it works. */
async function garble(random: Random, scene: Scene, peer: Peer<PeerCore>, models: readonly Peer[] = []) {
  const { world, members, feed } = scene;
  const { messenger, links } = peer.core.transport;
  const send = messenger.send.bind(messenger);
  const recorded = new Map<string, Sample[]>();
  for (const speaker of [peer, ...models]) record(speaker, recorded);
  await world.time.finish(exercise(peer));
  await world.time.run(1500);
  const samples = [...recorded.values()];

  for (let i = 0; i < 150; i++) {
    const { kind, body } = pick(random, pick(random, samples));
    const { card } = (members.find(({ id }) =>
      id === attachmentOf(peer as Guest)?.gateway
    ) ?? pick(random, members)).core.transport;
    links.dial(card);
    if (!links.to(card.id)) await world.time.run(300);
    const input = mutateValue(random, random() < 0.3 ? mutateValue(random, body) : body);
    await feed(
      [kind?.name, input],
      () => kind ? send(card.id, kind, input) : links.to(card.id)?.send(input as Packet),
    );
  }

  // Only so do replies, and the later steps of an exchange, get past the check of their numbers.
  const changed: unknown[] = [];
  messenger.send = (to, kind, body) => {
    const isChanged = to !== peer.id && random() < 0.15;
    const input = isChanged ? mutateValue(random, body) as typeof body : body;
    if (isChanged) changed.unshift([kind.name, input]);
    send(to, kind, input);
  };
  for (let i = 0; i < 5; i++) {
    for (const worker of [peer, ...models]) exercise(worker).catch(() => {});
    await feed(changed, () => world.time.run(600));
  }
  world.crash(peer);
}

export const guests: Target = async (random, attempt) => {
  const scene = await setUp(random, attempt);
  await garble(random, scene, await scene.world.joinAsGuest());
  await scene.checkUnharmed();
};

/** A member may leave lies behind, so all that is asked is that the others keep running. */
export const members: Target = async (random, attempt) => {
  const scene = await setUp(random, attempt);
  const peer = await scene.world.join();
  membersOf(peer).updateSelf({ position: "web/15" });
  await garble(random, scene, peer, scene.members);
  await scene.feed("what it left behind", () => scene.world.time.run(5000));
};

/** Strangers replay a guest's connections, to signaling and to a member, with changes to their bytes or fields. */
export const connections: Target = async (random, attempt) => {
  const { world, members, feed, checkUnharmed } = await setUp(random, attempt);
  const [toSignaling, toMember]: Uint8Array[][] = [[], []];
  world.tap = (frame) => {
    const { type, from } = Object(readable(frame));
    if (type === undefined) toMember.push(new Uint8Array(frame));
    else if (from === undefined && type !== "welcome" && type !== "challenge") {
      toSignaling.push(new Uint8Array(frame));
    }
  };
  const guests = [await world.joinAsGuest({ transport: "relay" }), await world.joinAsGuest()];
  await world.time.finish(exercise(guests[1]));
  for (const guest of guests) world.crash(guest);
  world.tap = () => {};
  // A member's own frames would make the stranger a member, which is the other target's business.
  const isMembers = (frame: Uint8Array): boolean => Object(readable(frame)).card?.guest === false;
  toSignaling.push(new Uint8Array(encode({ type: "revoked", revocations: ["a.b.c"] })));

  for (let i = 0; i < 80; i++) {
    const [url, recorded] = i % 2 ? [SIGNALING, toSignaling] : [cardOf(members[0]).address!, toMember];
    const script = recorded.slice(0, 1 + below(random, 12)).concat(pick(random, recorded));
    const at = below(random, script.length);
    const value = readable(script[at]);
    script[at] = value && random() < 0.6
      ? new Uint8Array(encode(mutateValue(random, value)))
      : mutateBytes(random, script[at]);
    const stranger = await world.dial(url);
    await feed(
      script.map((frame) => readable(frame) ?? frame),
      () => stranger.say(...script.filter((frame) => !isMembers(frame))),
    );
    assert.deepEqual(stranger.heard.filter((message) => message?.code === "internal"), []);
    stranger.socket.close();
  }
  await checkUnharmed();
};

function readable(frame: Uint8Array): unknown {
  try {
    return decode(frame);
  } catch {
    return undefined;
  }
}
