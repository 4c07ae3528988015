import assert from "node:assert/strict";
import { Credentials } from "../../src/auth/credentials.ts";
import { RIGHTS } from "../../src/auth/grant.ts";
import { KeyPair } from "../../src/auth/keys.ts";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { readToken } from "../../src/auth/token.ts";
import { someNames } from "../support/names.ts";
import { loadedOverlay } from "../support/simulated.ts";

Deno.test("a peer that has checked 17,000 records' signatures checks none of them again", () => {
  const token = createInvite(createOverlayKey(), { rights: RIGHTS });
  const [owner, reader] = [0, 1].map(() => new Credentials(token, readToken(token), new KeyPair(), Date.now));
  const records = someNames(17_000).flatMap((name) =>
    owner.signer.sign([{ owner: owner.id, name, id: name, endpoint: null, attrs: {}, lingerMs: 0 }])
  );
  const pass =
    () => (assert.ok(records.every((record) => reader.signer.isGenuine(record))),
      reader.tokens.signatures.checks);
  assert.equal(pass(), pass());
  // What is remembered is one signature of one record.
  const [first, second] = records;
  assert.ok(!reader.signer.isGenuine({ ...first, endpoint: "forged" }));
  assert.ok(!reader.signer.isGenuine({ ...first, proof: second.proof }));
});

Deno.test("a newcomer checks its proofs a few at a time, and each once, and stays in step with the writes", async () => {
  const { sim, run, found } = await loadedOverlay(2, 0, { keyed: true });
  const names = someNames(2_000).sort();
  const [owner] = sim.peers;
  await run(Promise.all(names.map((name) => owner.register({ name }))));

  const site = sim.addSite();
  // It may check most of them before it has finished joining.
  const { start } = Credentials.prototype;
  let credentials;
  Credentials.prototype.start = function (...args) {
    return start.apply(credentials = this, args);
  };
  const joining = sim.start(site);
  Credentials.prototype.start = start;
  let [checks, most] = [0, 0];
  // Each task that its machine runs is a turn of its event loop.
  const { machine } = site;
  const perform = machine.perform.bind(machine);
  machine.perform = (task) =>
    perform(() => {
      const now = credentials.tokens.signatures.checks;
      if (checks > 0) most = Math.max(most, now - checks);
      checks = now;
      task();
    });
  const newcomer = await run(joining);
  const withdrawn = names.filter((_, i) => i % 50 === 0);
  for (const name of withdrawn) await run(owner.deregister(name));
  await sim.runPeriods(5);
  const left = names.filter((name) => !withdrawn.includes(name));
  for (let i = 0; i < 2; i++) assert.deepEqual(await found(newcomer), left);
  sim.crash(sim.sites[1]);
  assert.deepEqual(await found(newcomer), left);

  assert.ok(checks >= left.length && checks < names.length + 10, `${checks} checks`);
  assert.ok(most > 0 && most < 700, `${most} checks in one turn`);
  assert.deepEqual(sim.errors, []);
});
