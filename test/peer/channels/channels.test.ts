import assert from "node:assert/strict";
import { attachmentOf, linksOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { pair } from "../../support/channels.ts";
import { until } from "../../support/until.ts";

Deno.test("channels", async ({ step }) => {
  await using overlay = await startOverlay({ peers: 1, period: "1s" });
  const [host] = overlay.peers;
  const [guest, sibling] = [await overlay.joinAsGuest(), await overlay.joinAsGuest()];
  const other = await overlay.join();
  // A guest picks its gateway at random.
  let far;
  while (attachmentOf(far = await overlay.joinAsGuest({ transport: "relay" })).gateway !== other.id) {
    await far.close();
  }
  const ends = {
    "two hosts": [host, other],
    "a host and itself": [host, host],
    "a guest and its gateway": [guest, host],
    "a host and another's guest": [other, guest],
    "two guests of one gateway": [guest, sibling],
    "guests of two gateways": [guest, far],
    "a guest and itself": [guest, guest],
  };
  for (const [who, [from, to]] of Object.entries(ends)) {
    await step(
      `between ${who}: ordered, held back by a slow reader, and closed after the last message`,
      async () => {
        const [near, remote] = await pair(from, to);
        assert.deepEqual([near.peer, remote.peer], [to.id, from.id]);
        let sent = 0;
        const sending = (async () => {
          const bytes = new Uint8Array(32 * 1024);
          for (; sent < 40; sent++) await near.send(bytes.fill(sent));
          near.send({ last: ["words", 1, null] });
          near.close();
        })();
        await remote.send("there");
        assert.equal((await near[Symbol.asyncIterator]().next()).value, "there");
        assert.equal(sent, 8, "a window of 256 KiB");
        const messages = await Array.fromAsync(remote);
        assert.deepEqual(messages.pop(), { last: ["words", 1, null] });
        assert.deepEqual(messages.map((bytes) => bytes.at(-1)), [...Array(40).keys()]);
        assert.deepEqual(await remote.closed, { error: null });
        await sending;
        await assert.rejects(remote.send("late"), { code: "closed" });
      },
    );
  }

  await step("a listener gets the messages that came before it, and then the close", async () => {
    await other.register({
      name: "greeter",
      onConnect: (channel) => (channel.send("hello"), channel.close()),
    });
    const channel = await guest.connect((await guest.lookup("greeter")).records[0]);
    await channel.closed;
    const seen = [];
    channel.on("message", (message) => seen.push(message));
    channel.on("close", ({ error }) => seen.push(error));
    await until(() => seen.length === 2);
    assert.deepEqual(seen, ["hello", null]);
  });

  await step("what cannot be connected to, or sent, is refused with the reason", async () => {
    const service = await far.register([{ name: "mute" }, { name: "gone", onConnect() {} }]);
    await far.register({ name: "faulty", onConnect: (channel) => channel.send(new Map()) });
    const [mute, gone, faulty] = await Promise.all(
      ["mute", "gone", "faulty"].map(async (name) => (await host.lookup(name)).records[0]),
    );
    await assert.rejects(host.connect(mute), { code: "not_found" });
    await service.withdraw();
    await assert.rejects(other.connect(gone), { code: "not_found" });
    assert.equal(
      (await (await host.connect(faulty)).closed).error.message,
      'the onConnect of "faulty" failed',
    );
    await assert.rejects(host.connect(undefined), { code: "bad_input" });
    await assert.rejects(host.connect({ ...mute, owner: "nobody" }, { timeoutMs: 300 }), {
      code: /unreachable|timeout/,
    });
    await assert.rejects(host.register({ name: "a", onConnect: "text" }), { code: "bad_input" });

    const [channel] = await pair(host, other);
    await assert.rejects(channel.send(new Uint8Array(2 ** 20 + 100)), { code: "limit_exceeded" });
    await channel.send(new Uint8Array(2 ** 20));
    await assert.rejects(channel.send("unread", { timeoutMs: 20 }), { code: "timeout" });
  });

  await step("a peer that closes closes its channels", async () => {
    const [channel] = await pair(other, sibling);
    await sibling.close();
    assert.deepEqual(await channel.closed, { error: null });
  });
});

Deno.test("a channel outlives a dropped link, and breaks when the other peer crashes", async () => {
  const sim = await Simulation.of(3, { seed: 4 });
  const [a, b] = sim.peers;
  const [near, remote] = await sim.time.finish(pair(a, b));
  const seen = [];
  remote.on("message", (message) => seen.push(message));
  near.send(1);
  linksOf(a).drop(b.id, "a test");
  near.send(2);
  await sim.runPeriods(2);
  assert.deepEqual(seen, [1, 2]);
  sim.crash(sim.sites[1]);
  await assert.rejects(sim.time.finish(Array.fromAsync(near)), { code: "unreachable" });
  assert.deepEqual(sim.errors, []);
});
