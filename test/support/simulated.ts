import assert from "node:assert/strict";
import { messengerOf, ringOf } from "../../src/lab/internals.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { someNames } from "./names.ts";

/** A settled overlay whose first peer owns `count` names, with shorthands that run time until a call ends. */
export async function loadedOverlay(
  size,
  count,
  { seed = 1, fields = {}, durable = false, ...options } = {},
) {
  const logs = [];
  const sim = new Simulation({
    seed,
    log: (level, event, more) => logs.push({ level, event, ...more }),
    ...options,
  });
  const run = (work) => sim.time.finish(work);
  for (let i = 0; i < size; i++) await run(sim.start(sim.addSite({ durable })));
  const names = someNames(count, seed).sort();
  await run(sim.peers[0].register(names.map((name) => ({ name, ...fields }))));
  await sim.runPeriods(10);

  /** The names in an answer that must be complete. */
  const found = async (peer, query = {}) => {
    const { records, complete } = await run(peer.find({ limit: 10_000, ...query }));
    assert.ok(complete, "the answer is incomplete");
    return records.map(({ name }) => name);
  };
  const namesAt = ({ id }) => names.filter((name) => ringOf(sim.peers.at(-1)).homeOf(name) === id);
  return { sim, run, names, logs, found, namesAt };
}

export const cutOff = (...places) => (from, to) =>
  places.includes(from) !== places.includes(to) ? { lossRate: 1 } : undefined;

/** What the peers send during the work, as pairs of a name and a body. A call goes by its procedure's name. */
export async function sentDuring(sim, work) {
  const sent = [];
  const messengers = sim.peers.map(messengerOf);
  for (const messenger of messengers) {
    for (const method of ["send", "note"]) {
      const original = messenger[method].bind(messenger);
      messenger[method] = (to, kind, body, more) => {
        sent.push([kind.name === "call" ? body[1] : kind.name, body]);
        original(to, kind, body, more);
      };
    }
  }
  await work();
  for (const messenger of messengers) for (const method of ["send", "note"]) delete messenger[method];
  return (name) => sent.flatMap(([other, body]) => other === name ? [body] : []);
}
