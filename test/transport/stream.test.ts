import assert from "node:assert/strict";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { Stream } from "../../src/transport/stream.ts";

Deno.test("whichever number of a stream is off by one, a message arrives or its receiver knows of the loss", async () => {
  const sim = await Simulation.of(1, { seed: 1 });
  const { context } = sim.peers[0].core;
  const endTo = (other, heard) =>
    new Stream(context, {
      transmit: (packet) => context.clock.after(1, () => other().receive(packet)),
      deliver: (message) => heard.push(message),
      broke: () => heard.push("broke"),
      stalled() {},
      malformed: assert.fail,
    });

  for (const victim of ["sender", "receiver"]) {
    for (const name of ["epoch", "base", "theirEpoch", "expected", "sum"]) {
      for (const by of [-1, 1]) {
        const heard = [];
        const ends = { sender: endTo(() => ends.receiver, []), receiver: endTo(() => ends.sender, heard) };
        for (const message of ["first", "second", "third"]) {
          if (message === "second") ends[victim].numbers[name] += by;
          ends.sender.send(message);
          await sim.time.run(10);
          ends.receiver.pulse();
          await sim.time.run(10);
        }
        const what = `the ${victim}'s ${name} is off by ${by}: ${heard}`;
        assert.ok(heard.includes("second") || heard.includes("broke"), what);
        assert.equal(heard.at(-1), "third", what);
      }
    }
  }
});
