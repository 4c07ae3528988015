/** The fronts of a simulated peer, so that a frozen home costs no real time. */
import assert from "node:assert/strict";
import { createApi } from "../../src/api/app.ts";
import { Resolver } from "../../src/api/dns/resolve.ts";
import { membersOf, ownershipOf, ringOf } from "../../src/lab/internals.ts";
import { overlayWithReader } from "../support/views.ts";

async function startFronts() {
  const overlay = await overlayWithReader();
  const { sim, run, timed, owner, reader } = overlay;
  const name = `${overlay.name}-web`;
  await run(owner.peer.register({ name, endpoint: "10.0.0.1:80" }));
  const api = createApi(reader.peer);
  const get = (path, headers = {}) =>
    timed((async () => {
      const response = await api.request(`http://127.0.0.1${path}`, {
        headers: { host: "127.0.0.1", ...headers },
      });
      return {
        status: response.status,
        headers: Object.fromEntries(response.headers),
        text: await response.text(),
      };
    })());
  const consul = (query, headers) => get(`/v1/health/service/${name}?${query}`, headers);
  const freeze = () => (overlay.home.machine.pause(), sim.runPeriods(2.1));
  return { ...overlay, name, get, consul, freeze };
}

Deno.test("HTTP reads use views, take stale and view, and are counted", async () => {
  const { name, get, freeze } = await startFronts();
  const path = `/api/records?name=${name}`;
  const periods = [];
  for (const query of ["", "", "", "&view=false"]) periods.push((await get(path + query)).periods > 0);
  assert.deepEqual(periods, [true, true, false, true]);
  assert.equal((await get(`${path}&stale=soon`)).status, 400);
  await freeze();
  const stale = await get(`${path}&stale=30s`);
  assert.deepEqual([stale.periods, JSON.parse(stale.text).age >= 2_100], [0, true]);
  const { text } = await get("/metrics");
  for (
    const line of [
      'reads_total{result="hit"} 1',
      'reads_total{result="miss"} 2',
      'reads_total{result="stale"} 1',
    ]
  ) {
    assert.ok(text.includes(`coppice_view_${line}\n`), line);
  }
  assert.match(text, /^coppice_views 1$/m);
  assert.match(text, /^coppice_read_leases_lapsed_total 0$/m);
});

Deno.test("Consul's modes map onto views, with truthful headers", async () => {
  const { consul, freeze } = await startFronts();
  const brief = async (...args) => {
    const { status, periods, headers } = await consul(...args);
    assert.equal(status, 200);
    return [
      periods > 0 ? "asked" : "local",
      headers["x-cache"],
      headers.age,
      headers["x-consul-lastcontact"],
    ];
  };
  assert.deepEqual(await brief("cached"), ["asked", "MISS", undefined, "0"]);
  assert.deepEqual(await brief("cached"), ["local", "HIT", "0", "0"]);
  assert.deepEqual(await brief(""), ["local", undefined, undefined, "0"]);
  assert.deepEqual(await brief("consistent"), ["asked", undefined, undefined, "0"]);

  await freeze();
  const [where, , , contact] = await brief("stale");
  assert.ok(where === "local" && contact >= 2_100 && contact < 3_200, contact);
  const old = ["local", "HIT", String(Math.ceil(contact / 1000)), contact];
  assert.deepEqual(await brief("cached"), old);
  const afterTrying = await brief("cached", { "cache-control": "max-age=1, stale-if-error=60" });
  assert.deepEqual(afterTrying, ["asked", ...old.slice(1)]);
  const strict = [["cached", { "cache-control": "max-age=1" }], ["stale&max_stale=1s"], [""]];
  for (const [where, , , contact] of await Promise.all(strict.map((args) => brief(...args)))) {
    assert.deepEqual([where, contact], ["asked", "0"]);
  }
});

Deno.test("a blocking query that allows stale answers wakes at a change", async () => {
  const { run, sim, owner, name, consul } = await startFronts();
  for (let port = 81; port < 84; port++) {
    const index = (await consul("stale")).headers["x-consul-index"];
    sim.time.after(500, () => owner.peer.register({ name, endpoint: `10.0.0.1:${port}` }));
    const { text, periods } = await consul(`stale&index=${index}`);
    assert.deepEqual([text.includes(`"Port":${port}`), periods < 1], [true, true]);
    await run(owner.peer.lookup(name));
  }
});

Deno.test("DNS is fresh while the home is well, and answers at once while it is frozen", async () => {
  const { sim, run, timed, owner, reader, home, name } = await startFronts();
  const dig = async () => {
    const { answers, periods } = await timed(
      new Resolver(reader.peer).resolve({ name: `${name}.service.consul`, type: "A", class: "IN" }),
    );
    return [answers.map(({ data }) => data).sort().join(), periods];
  };
  assert.equal((await dig())[0], "10.0.0.1");
  await run(owner.peer.register({ name, endpoint: "10.0.0.2:80" }));
  ownershipOf(home.peer).doubt(owner.id);
  await run(owner.peer.register({ name, endpoint: "10.0.0.3:80" }));
  assert.equal((await dig())[0], "10.0.0.1,10.0.0.2,10.0.0.3");
  await sim.runPeriods(1);
  await run(owner.peer.deregister(name, { id: "10.0.0.3:80" }));
  home.machine.pause();
  for (let step = 0; step < 32; step++) {
    const isReplaced = !membersOf(reader.peer).isLive(home.id);
    const [addresses, periods] = await dig();
    assert.equal(addresses, "10.0.0.1,10.0.0.2");
    assert.ok(periods <= (isReplaced ? 0.25 : 0), `${periods} periods at step ${step}`);
    await sim.runPeriods(0.25);
  }
});

Deno.test("a service is answered while the home of its node's record is frozen, unless the node's meta selects", async () => {
  const { sim, run, reader, get } = await startFronts();
  const homeOf = (name) => sim.sites.find(({ id }) => id === ringOf(reader.peer).homeOf(name));
  const frozen = homeOf(`coppice.node/${reader.id}`);
  const name = [..."abcdefghijklmnopqrstuvwxyz"].map((letter) => `${letter}-job`).find((name) =>
    homeOf(name) !== frozen
  );
  assert.notEqual(frozen, reader);
  await run(reader.peer.register({ name }));
  frozen.machine.pause();
  const plain = await get(`/v1/health/service/${name}`);
  assert.deepEqual([JSON.parse(plain.text).length, plain.periods < 1.2], [1, true]);
  assert.ok((await get(`/v1/health/service/${name}?node-meta=rack:7`)).periods > 1.2);
});
