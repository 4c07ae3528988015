import assert from "node:assert/strict";
import { clockOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { overlayAcross } from "../../support/regions.ts";

/** The first peer calls. Each of the others has a handler that says which it is. */
async function overlayWith(regions, { offer = () => ({}), ...options } = {}) {
  const overlay = await overlayAcross(regions, options);
  const { sim, run } = overlay;
  const taken = [];
  const statuses = regions.map(() => 200);
  for (const [i, peer] of [...sim.peers.entries()].slice(1)) {
    const fetch = (request) => {
      taken.push(`${i} ${request.method} ${new URL(request.url).pathname}`);
      return new Response(String(i), { status: statuses[i] });
    };
    await run(peer.register({ name: "web", fetch, ...offer(i) }));
  }
  const pool = await run(sim.peers[0].pool("web"));
  const call = async (path, init) => {
    const startedAt = sim.time.now;
    const response = await pool.fetch(path, init);
    return { by: await response.text(), status: response.status, ms: sim.time.now - startedAt };
  };
  /** Twenty calls a second. */
  const steadily = async (seconds, init) => {
    const calls = [];
    for (let i = 0; i < 20 * seconds; i++) {
      calls.push(call(`/${sim.time.now}`, init).catch((error) => ({ error })));
      await sim.time.run(50);
    }
    return run(Promise.all(calls));
  };
  return { ...overlay, pool, taken, statuses, call, steadily };
}

const FOUR = ["eu", "eu", "eu", "eu"];
const countOf = (calls, id) => calls.filter(({ by }) => by === String(id)).length;
const failures = (calls) => calls.filter(({ status }) => status !== 200);

Deno.test("killing one of three instances fails no GET", async () => {
  const { sim, steadily } = await overlayWith(FOUR);
  sim.time.after(2_003, () => sim.crash(sim.sites[2]));
  const calls = await steadily(15);
  assert.deepEqual(failures(calls), []);
  assert.ok([1, 2, 3].every((id) => countOf(calls, id) > 5));
  assert.deepEqual(sim.errors, []);
});

for (const method of ["GET", "POST"]) {
  Deno.test(`freezing one of three delays a few ${method}s by about a second, and it gets calls again after`, async () => {
    const { sim, steadily, taken } = await overlayWith(FOUR);
    await steadily(1, { method });
    sim.sites[2].machine.pause();
    const calls = await steadily(8, { method });
    assert.deepEqual(failures(calls), []);
    const slow = calls.filter(({ ms }) => ms > 50);
    assert.ok(
      slow.length > 0 && slow.length <= 5 && slow.every(({ ms }) => ms < 1_100),
      JSON.stringify(slow),
    );
    sim.sites[2].machine.resume();
    assert.ok(countOf(await steadily(20, { method }), 2) > 20);
    assert.equal(new Set(taken.map((line) => line.slice(2))).size, taken.length);
  });
}

Deno.test("a request that may have arrived is sent again only if its method allows, and at most three times", async () => {
  for (const [method, arrivals] of [["POST", 1], ["PATCH", 1], ["PUT", 3], ["GET", 3]]) {
    const { sim, run } = await overlayAcross([...FOUR, "eu"]);
    let taken = 0;
    for (const site of sim.sites.slice(1)) {
      const fetch = () => (taken++, sim.crash(site), new Promise(() => {}));
      await run(site.peer.register({ name: "poison", fetch, linger: "1m" }));
    }
    const pool = await run(sim.peers[0].pool("poison"));
    await assert.rejects(run(pool.fetch("/", { method })), {
      code: "unreachable",
      message: /may have arrived/,
    });
    assert.equal(taken, arrivals, method);
  }
});

Deno.test("retries have a budget", async () => {
  const { statuses, run, call, taken } = await overlayWith(FOUR);
  statuses.fill(503);
  const calls = await run(Promise.all(Array.from({ length: 600 }, () => call("/"))));
  assert.ok(calls.every(({ status }) => status === 503));
  assert.ok(taken.length > 700 && taken.length <= 600 * 1.2 + 101, `${taken.length} attempts`);
});

Deno.test("a pool keeps to its zone while that is healthy, then takes the next nearest, and comes back", async () => {
  const { statuses, steadily } = await overlayWith(["eu", "eu", "eu", "us", "asia"]);
  const before = await steadily(5);
  assert.equal(countOf(before, 1) + countOf(before, 2), 100);
  statuses[1] = statuses[2] = 503;
  const during = await steadily(5);
  assert.deepEqual([countOf(during, 3), failures(during)], [100, []]);
  statuses.fill(200);
  await steadily(9);
  const after = await steadily(5);
  assert.equal(countOf(after, 1) + countOf(after, 2), 100);
});

Deno.test("calls are shared by weight, a warning has its own, and weight 0 gets none", async () => {
  const weights = [null, { weight: 3 }, { weight: 0 }, { weight: 50, warningWeight: 1 }];
  const checks = [{ ttl: "1h", status: "warning" }];
  const { pool, steadily } = await overlayWith(FOUR, {
    offer: (i) => ({ ...weights[i], checks: i === 3 ? checks : [] }),
  });
  assert.deepEqual(pool.records.map(({ weight }) => weight).sort(), [0, 3, 50]);
  const calls = await steadily(20);
  assert.ok(Math.abs(countOf(calls, 1) / calls.length - 0.75) < 0.08, `${countOf(calls, 1)}`);
  assert.equal(countOf(calls, 2), 0);
});

Deno.test("one long call does not drive the others out of the zone", async () => {
  const { sim, run, pool, steadily } = await overlayWith(["eu", "eu", "us"]);
  const near = sim.peers[1];
  const fetch = ({ method }) =>
    clockOf(near).sleep(method === "POST" ? 8_000 : 0).then(() => new Response("1"));
  await run(near.register({ name: "web", fetch }));
  const long = pool.fetch("/", { method: "POST" });
  await sim.time.run(1_500);
  assert.equal(countOf(await steadily(2), 1), 40);
  await run(long);
});

Deno.test("a body that is getting through does not time out, and a head that is too large is refused", async () => {
  const { run, pool } = await overlayWith(["eu", "asia"], {
    offer: () => ({ fetch: async (request) => new Response(String((await request.bytes()).length)) }),
  });
  const response = await run(pool.fetch("/", { method: "POST", body: new Uint8Array(4e6), timeoutMs: 900 }));
  assert.equal(await run(response.text()), "4000000");
  await assert.rejects(pool.fetch(`/?${"x".repeat(2e6)}`), { code: "bad_input", message: /over the limit/ });
});

Deno.test("a stream that is sent again is sent whole, though the first instance went on reading", async () => {
  const { sim, run, pool } = await overlayWith(["eu", "eu", "asia"], {
    offer: () => ({ fetch: async (request) => new Response(String((await request.bytes()).length)) }),
  });
  const drain = ({ body }) =>
    new Response(body.pipeThrough(new TransformStream({ transform() {} })), { status: 503 });
  await run(sim.peers[1].register({ name: "web", fetch: drain }));
  const body = ReadableStream.from(Array(60).fill(new Uint8Array(100_000)));
  assert.equal(
    await run(pool.fetch("/", { method: "PUT", body }).then((response) => response.text())),
    "6000000",
  );
});

Deno.test("a slow instance gets few calls", async () => {
  const { sim, run, steadily } = await overlayWith(FOUR);
  const slow = sim.peers[3];
  await run(
    slow.register({ name: "web", fetch: () => clockOf(slow).sleep(300).then(() => new Response("3")) }),
  );
  assert.ok(countOf(await steadily(10), 3) < 10);
});

Deno.test("a pool follows its records, waits for an instance, and ends cleanly", async () => {
  const { sim, run, addGuest } = await overlayAcross(["eu", "eu"]);
  const [guest, owner] = [await addGuest("eu"), sim.peers[1]];
  const pool = await run(guest.pool({ name: "gpu", where: ["vram>=16"] }));
  const seen = [];
  pool.subscribe((records) => seen.push(records.map(({ id }) => id).join()));
  assert.deepEqual([pool.pick(), pool.stale], [undefined, false]);
  const startedAt = sim.time.now;
  await assert.rejects(run(pool.fetch("/", { timeoutMs: 2_000 })), {
    code: "not_found",
    message: /"gpu" with "vram/,
  });
  assert.equal(sim.time.now - startedAt, 2_000);
  await assert.rejects(run(pool.connect({ timeoutMs: 100 })), { code: "not_found" });

  const waiting = pool.connect();
  const onConnect = (channel) => channel.send("hello");
  const service = await run(
    owner.register([8, 24].map((vram) => ({ name: "gpu", id: `${vram}`, attrs: { vram }, onConnect }))),
  );
  assert.equal((await run((await run(waiting))[Symbol.asyncIterator]().next())).value, "hello");
  assert.equal(pool.pick().id, "24");
  await assert.rejects(run(pool.fetch("/")), { code: "not_found", message: /has no fetch/ });
  await run(service.withdraw());
  await sim.runPeriods(1);
  assert.deepEqual(seen, ["", "24", ""]);

  const stopping = new AbortController();
  const ended = Promise.allSettled([pool.fetch("/", stopping), pool.fetch("/")]);
  await sim.time.run(10);
  stopping.abort();
  await sim.time.run(10);
  pool.close();
  assert.deepEqual((await run(ended)).map(({ reason }) => reason.code), ["aborted", "closed"]);
  await sim.runPeriods(1);
  assert.deepEqual(sim.peers.map(({ core }) => core.registry.watches.size), [0, 0]);
  for (const bad of [{ near: true }, { contains: "x" }, "", undefined]) {
    await assert.rejects(run(owner.pool(bad)), { code: "bad_input" });
  }
});

Deno.test("with a key, a handler learns its caller's id through two gateways, and a forged pass is refused", async () => {
  const { sim, run, addGuest } = await overlayAcross(["eu", "us"], { keyed: true });
  const [caller, server] = [await addGuest("eu"), await addGuest("us")];
  await sim.runPeriods(10);
  await run(server.register({ name: "who", fetch: (_, { caller }) => Response.json(caller) }));
  const ask = async () => (await caller.pool("who")).fetch("/");
  assert.deepEqual(await run(ask().then((response) => response.json())), {
    id: caller.id,
    label: caller.grant.label,
  });
  const other = sim.peers[0].core.transport.credentials;
  caller.core.transport.credentials.attest = (...args) => other.attest(...args);
  assert.equal((await run(ask())).status, 401);
});

Deno.test("a tab's slow stream reaches an endpoint whole, though another instance could take over", async () => {
  using cleanup = new DisposableStack();
  cleanup.adopt(fetch, (real) => globalThis.fetch = real);
  globalThis.fetch = async (_, { body }) => new Response(String((await new Response(body).blob()).size));
  const sim = await Simulation.of(1, { seed: 1 });
  const { time } = sim;
  await time.finish(
    sim.peers[0].register(["a", "b"].map((id) => ({ name: "up", id, endpoint: `${id}.test:80` }))),
  );
  const tab = await time.finish(sim.start(sim.addSite({ kind: "browser" })));
  const pool = await time.finish(tab.pool("up"));
  let pieces = 40;
  const pull = async (stream) => {
    await new Promise((resume) => time.after(100, resume));
    if (pieces-- > 0) stream.enqueue(new Uint8Array(300_000));
    else stream.close();
  };
  const body = new ReadableStream({ pull }, { highWaterMark: 0 });
  const response = await time.finish(pool.fetch("/", { method: "POST", body }));
  assert.equal(await response.text(), "12000000");
});
