import assert from "node:assert/strict";
import * as v from "valibot";
import { World } from "../../../scripts/fuzz/world.ts";
import { createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { attachmentOf, callsOf, clockOf, linksOf, messengerOf } from "../../../src/lab/internals.ts";
import { CHANNEL, CHANNEL_LIMITS } from "../../../src/peer/channels/protocol.ts";
import { FIND, GUEST_LIMITS, HERE, PULL, WATCH, WRITE } from "../../../src/peer/guests/protocol.ts";
import { messageKind } from "../../../src/transport/messenger.ts";
import { lowered, times } from "../../auth/support.ts";

const MiB = 2 ** 20;

/** `call` goes round the guest's own checks and pace. */
async function startGateway(keys = []) {
  const world = new World({ keys });
  const host = await world.join();
  const guest = await world.joinAsGuest();
  const finish = (work) => world.time.finish(work);
  const call = (procedure, request) => callsOf(guest).call(host.id, procedure, request, 9000);
  const cutOff = ({ id } = guest) =>
    world.until(() =>
      world.log.find(({ by, event, peer }) => by === host.id && event === "link closed" && peer === id)
    );
  return { world, host, guest, finish, call, cutOff };
}

const failuresOf = async (calls) =>
  (await Promise.allSettled(calls)).flatMap(({ reason }) =>
    reason ? `${reason.code}: ${reason.message}` : []
  );

Deno.test("a gateway limits its guests, and each one's records, watches and calls", async () => {
  using _ = lowered(GUEST_LIMITS, { guestsPerGateway: 1 });
  const { world, host, guest, finish, call } = await startGateway();
  await assert.rejects(finish((await world.joinAsGuest()).lookup("db")), /has 1 guests, which is the limit/);

  const put = (name) => ({ registration: { name } });
  const write = (puts, drops = []) => finish(call(WRITE, { puts, drops, timeoutMs: 5000 }));
  await write(times(1000, (i) => put(`n${i}`)));
  await assert.rejects(write([put("one more")]), {
    code: "limit_exceeded",
    message: /limited to 1000 records/,
  });
  await write([put("n1"), put("instead")], [{ key: "n0", id: "n0" }]);

  assert.deepEqual(
    await finish(failuresOf(times(65, (watch) => call(WATCH, { watch, query: { name: "a" } })))),
    [
      "limit_exceeded: a guest is limited to 64 watches",
    ],
  );
  assert.deepEqual(await finish(failuresOf(times(2, () => call(PULL, 0)))), [
    "limit_exceeded: a watch is limited to one pull at a time",
  ]);
  // Slowed, so that the first is not answered before the last has come.
  const find = host.core.find.bind(host.core);
  host.core.find = (...args) => clockOf(host).sleep(500).then(() => find(...args));
  assert.deepEqual(
    await finish(failuresOf(times(1025, () => call(FIND, { query: { name: "a" }, timeoutMs: 5000 })))),
    [
      "rate_limited: a guest is limited to 1024 calls at once",
    ],
  );
  assert.ok(guest.status.get().ready);
});

Deno.test("a guest's large pages are served in turn, and end at a size in bytes", async () => {
  using _ = lowered(GUEST_LIMITS, { pageBytes: 50_000 });
  const { host, guest, finish } = await startGateway();
  const names = times(1100, (i) => `n${i}`).sort();
  await finish(host.register(names.map((name) => ({ name }))));
  let [serving, most] = [0, 0];
  const find = host.core.find.bind(host.core);
  host.core.find = (...args) => (most = Math.max(most, ++serving), find(...args).finally(() => serving--));
  const [page] = await finish(Promise.all(times(5, () => guest.find({ limit: 10_000 }))));
  assert.equal(most, 1);
  const rest = await finish(guest.find({ after: page.next }));
  assert.ok(page.records.length < 1000);
  assert.deepEqual([...page.records, ...rest.records].map(({ name }) => name), names);
});

const FLOODS = {
  messages: ({ messenger }, to) => times(101_000, () => messenger.send(to, HERE, null)),
  bytes: ({ messenger }, to) =>
    times(100, () => messenger.note(to, messageKind("x", v.any()), new Uint8Array(MiB - 99))),
  watches: ({ messenger }, to) =>
    times(
      600,
      (id) => messenger.send(to, messageKind("call", v.any()), [id, WATCH.name, { watch: 0, query: {} }]),
    ),
  restarts: ({ links }, to) =>
    times(600, (i) =>
      links.to(to).send(
        { t: "data", epoch: i + 1, seq: 0, base: 0, more: true, body: new Uint8Array(), ackEpoch: 0, ack: 0 },
      )),
};

for (const [what, flood] of Object.entries(FLOODS)) {
  Deno.test(`a guest that floods its gateway with ${what} is cut off, and cannot dial straight back`, async () => {
    const { world, host, guest, finish, cutOff } = await startGateway();
    flood(guest.core.transport, host.id);
    assert.equal((await cutOff()).reason, "over a guest's limit of 50000 messages a second");
    await world.time.run(5000);
    await assert.rejects(finish(guest.lookup("db", { timeoutMs: 2000 })), /cut off for flooding/);
    await world.until(() => guest.status.get().ready, 10_000);
  });
}

Deno.test("signatures count for more, and a token that keeps flooding under new ids is barred", async () => {
  const { world, host, guest, finish, call, cutOff } = await startGateway([createOverlayKey()]);
  const puts = times(
    1000,
    (i) => ({ registration: { name: "a" }, proof: { attestation: `${i}`, path: "" } }),
  );
  call(WRITE, { puts, drops: [], timeoutMs: 1000 }).catch(() => {});
  assert.partialDeepStrictEqual(await cutOff(), { token: guest.grant.id });

  const token = world.invite();
  const bystander = await world.joinAsGuest({ token });
  for (let i = 0; i < 3; i++) {
    const flooder = await world.joinAsGuest({ token });
    times(300, () => linksOf(flooder).to(host.id).showPass());
    await cutOff(flooder);
    world.crash(flooder);
  }
  const fourth = await world.joinAsGuest({ token });
  await assert.rejects(finish(fourth.lookup("db")), /3 peers with its token were cut off for flooding/);
  assert.equal((await finish(bystander.lookup("db"))).complete, true);
});

Deno.test("an honest guest that sends as fast as it can is slowed, and not cut off", async () => {
  const { world, host, guest, finish } = await startGateway();
  let received = 0;
  await finish(
    host.register({ name: "sink", onConnect: (channel) => channel.on("message", () => received++) }),
  );
  const [sink] = (await finish(guest.lookup("sink"))).records;
  const channels = await finish(Promise.all(times(30, () => guest.connect(sink))));
  for (const channel of channels) times(4000, (i) => channel.send(i));
  await world.until(() => received === 120_000);
  assert.deepEqual(world.log.filter(({ level }) => level === "warn"), []);
});

Deno.test("a guest that leaves too much unread is cut off at once", async () => {
  using _ = lowered(GUEST_LIMITS, { unreadBytes: 100_000 });
  const { host, guest, finish, call, cutOff } = await startGateway();
  await finish(host.register(times(100, (i) => ({ name: `n${i}`, attrs: { text: "x".repeat(2000) } }))));
  guest.core.transport.router.interference.add(({ to }, pass) => to === guest.id || pass());
  call(FIND, { query: {}, timeoutMs: 1000 }).catch(() => {});
  assert.equal((await cutOff()).reason, "a guest is limited to 100000 unread bytes");
});

Deno.test("channels", async ({ step }) => {
  const { world, host, guest, finish } = await startGateway();
  const [member, victim] = [await world.join(), await world.joinAsGuest()];
  const accepted = [];
  for (const [name, peer] of Object.entries({ host, victim })) {
    await finish(peer.register({ name, onConnect: (channel) => void accepted.push(channel) }));
  }
  const connect = (peer, name, owner) => peer.connect({ name, id: name, owner: owner.id });
  const closeAll = () => (accepted.splice(0).forEach((channel) => channel.close()), world.time.run(100));
  /** Ignores the window. */
  const blast = async (name, owner, count) => {
    const messenger = messengerOf(guest);
    messenger.on(CHANNEL, () => {});
    const number = 2 ** 40 + world.time.now;
    const target = { key: name, id: name, owner: owner.id };
    messenger.send(host.id, CHANNEL, [number, { op: "open", target, from: "forged", hops: 1 }]);
    assert.equal((await world.until(() => accepted[0])).peer, guest.id);
    const data = new Uint8Array(MiB).fill(0xc0).with(0, 0xc6).with(1, 0).with(2, 0x0f).with(3, 0xff).with(
      4,
      0xfb,
    );
    return () => times(count, () => messenger.send(host.id, CHANNEL, [number, { op: "data", data }]));
  };

  await step("are limited in number", async () => {
    assert.deepEqual(await finish(failuresOf(times(257, () => connect(guest, "host", host)))), [
      "limit_exceeded: a guest is limited to opening 256 channels",
    ]);
    assert.deepEqual(await finish(failuresOf(times(1025, () => connect(member, "host", host)))), [
      "limit_exceeded: two peers are limited to 1024 channels",
    ]);
    await closeAll();
  });

  await step("are limited in a message's size, and in what waits to be sent", async () => {
    const channel = await finish(connect(member, "host", host));
    await assert.rejects(channel.send(new Uint8Array(MiB + 9)), /a message is limited to 1 MiB/);
    times(9, () => channel.send(new Uint8Array(MiB)));
    await assert.rejects(channel.send(1), /8 MiB wait to be sent/);
    await closeAll();
  });

  await step("are limited in what is unread, on one and on all", async () => {
    (await blast("host", host, 11))();
    assert.match((await finish(accepted[0].closed)).error.message, /more was sent than was allowed/);
    await closeAll();

    using _ = lowered(CHANNEL_LIMITS, { unreadBytes: 2.5 * MiB });
    const channels = await finish(Promise.all(times(3, () => connect(member, "host", host))));
    for (const channel of channels) channel.send(new Uint8Array(MiB));
    assert.match((await finish(channels[2].closed)).error.message, /from one peer are limited to .* unread/);
    await closeAll();
  });

  await step("end when they flood a slow guest, which is not cut off for that", async () => {
    const flood = await blast("victim", victim, 25);
    const gateway = [host, member].find(({ id }) => id === attachmentOf(victim).gateway);
    const link = linksOf(gateway).to(victim.id);
    world.machineOf(victim).pause();
    flood();
    await world.time.run(1500);
    assert.ok(messengerOf(gateway).streams.get(victim.id).queuedBytes < 18 * MiB);
    accepted[0].on("message", () => {});
    world.machineOf(victim).resume();
    assert.match((await finish(accepted[0].closed)).error.message, /a gateway holds at most 16 MiB/);
    assert.equal(linksOf(gateway).to(victim.id), link);
  });
  assert.deepEqual(world.errors, []);
});
