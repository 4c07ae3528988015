import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { iceServersFor } from "../../signaling/ice.ts";
import { Machine } from "../../src/lab/sim/machine.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { startPeer } from "../../src/peer/start-host.ts";
import { startSignaling } from "../../src/platform/entries/server.ts";

Deno.test("TURN credentials name their peer, expire in an hour, and are signed as coturn expects", () => {
  const options = { stun: ["stun:127.0.0.1"], turn: ["turn:127.0.0.1:3478"], turnSecret: "sécret" };
  const username = "1700003600:ada";
  assert.deepEqual(iceServersFor(options, () => 1_700_000_000_500)("ada"), [
    { urls: options.stun },
    {
      urls: options.turn,
      username,
      credential: createHmac("sha1", "sécret").update(username).digest("base64"),
    },
  ]);
  assert.deepEqual(iceServersFor({}, Date.now)("ada"), []);
});

Deno.test("ICE settings that no browser would take are refused at the start", async () => {
  const refusals = [
    [{ stun: ["127.0.0.1:3478"] }, /looks like stun:HOST:3478/],
    [{ turn: ["turn://127.0.0.1"], turnSecret: "s" }, /looks like turn:HOST:3478/],
    [{ turn: ["turn:127.0.0.1"] }, /shared secret/],
    [{ turnOnly: true }, /without a TURN server/],
  ];
  for (const [options, message] of refusals) {
    await assert.rejects(startSignaling(options), { code: "bad_input", message });
  }
});

Deno.test("a day of failing ICE, and of redialing a dead peer, spends few of a page's connections", async () => {
  const sim = new Simulation({ seed: 1, periodMs: 60_000, delayMs: 20 });
  const tabs = [];
  for (const id of ["a", "b", "c"]) {
    const machine = new Machine(id, sim.time, 0);
    const open = ({ initiator, onSignal }) => {
      machine.soon(() => onSignal({ type: initiator ? "offer" : "answer" }));
      return { signal() {}, close() {} };
    };
    const ports = {
      id,
      kind: "browser",
      clock: machine,
      random: sim.random,
      links: ["webrtc", "relay"],
      dial: sim.network.dialFrom(machine),
      rtc: { open },
    };
    tabs.push({ machine, peer: await sim.time.finish(startPeer(["http://signaling"], ports)) });
  }
  await sim.runPeriods(2);
  sim.crash(tabs.pop());
  const { context: { counters }, transport: { links } } = tabs[0].peer.core;
  const before = counters.total("rtc_connections");
  await sim.runPeriods(24 * 60);
  const spent = counters.total("rtc_connections") - before;
  assert.ok(spent >= 5 && spent <= 13, `${spent} connections`);
  assert.equal(links.to("b").kind, "relay");
  assert.equal(links.lastError("b"), "webrtc: ICE found no path");
});
