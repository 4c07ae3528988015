import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as v from "valibot";
import { decode, encode } from "../../signaling/protocol.ts";
import { messengerOf } from "../../src/lab/internals.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { packRecords, unpackRecords } from "../../src/registry/model/record-batch.ts";
import { checkRegistration, recordOf } from "../../src/registry/model/registration.ts";
import { messageKind } from "../../src/transport/messenger.ts";

Deno.test("large messages that are sent together all arrive", async () => {
  const sim = await Simulation.of(2, { seed: 1, delayMs: 1 });
  const [sender, receiver] = sim.peers;
  const BLOB = messageKind("blob", v.instance(Uint8Array));
  const firstBytes = [];
  messengerOf(receiver).on(BLOB, (bytes) => firstBytes.push(bytes[0]));
  for (let i = 0; i < 9; i++) {
    messengerOf(sender).send(receiver.id, BLOB, new Uint8Array(4e6).fill(i));
  }
  await sim.runPeriods(2);
  assert.deepEqual(firstBytes, [0, 1, 2, 3, 4, 5, 6, 7, 8]);
});

Deno.test("records come out of a batch as they went in", async () => {
  const text = fc.constantFrom("a", "A", "é/🌱", "10.0.0.5:80");
  const registration = fc.record({
    name: text,
    id: text,
    endpoint: text,
    attrs: fc.dictionary(text, fc.oneof(text, fc.integer(), fc.boolean()), {
      maxKeys: 2,
      noNullPrototype: true,
    }),
    ttl: fc.constant("1m"),
    linger: fc.constant("1h"),
  }, { requiredKeys: ["name"], noNullPrototype: true });
  const record = fc.tuple(registration, fc.constantFrom("p", "q"))
    .map(([given, owner]) => recordOf(checkRegistration(given), owner));
  await fc.assert(
    fc.property(fc.array(record), (records) => {
      assert.deepEqual(unpackRecords(decode(encode(packRecords(records)))), records);
    }),
    { seed: 1 },
  );
});

Deno.test("a batch with a corrupt field is refused, rather than read out of step", () => {
  const records = ["a", "b"].map((name) => recordOf(checkRegistration({ name }), "p"));
  const batch = packRecords([{ ...records[0], endpoint: "x\0y" }, records[1]]);
  assert.throws(() => unpackRecords(batch), { code: "unreachable" });
});
