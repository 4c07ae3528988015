import assert from "node:assert/strict";
import { IN_KEY_ORDER } from "../../../src/overlay/placement.ts";
import { Ring } from "../../../src/overlay/ring.ts";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { until } from "../../support/until.ts";

Deno.test("lookups over HTTP move the boundary between two processes into the hot spot", async () => {
  await using cluster = await Cluster.of(2, { period: "500ms", peerArgs: ["--throughput", "20"] });
  const [peer] = cluster.peers;
  const names = someNames(200).sort();
  await peer.register(names);
  const homesOf = async (some) => {
    const ring = new Ring(IN_KEY_ORDER);
    for (const { id, position } of await peer.get("/api/peers")) ring.place(id, position);
    return Map.groupBy(some, (name) => ring.homeOf(name));
  };
  // Evening out nodes takes nothing from the middle of either half.
  const [half] = await until(async () => {
    const halves = [...(await homesOf(names)).values()];
    return halves.every(({ length }) => length > 70 && length < 130) && halves;
  });
  const hot = half.slice(half.length / 2).slice(0, 8);

  const answers = [];
  await until(async () => {
    const asked = [...hot, ...hot, ...hot, ...hot];
    answers.push(
      ...await Promise.all(asked.map(async (name) => ({ name, ...await peer.find({ name, view: false }) }))),
    );
    return (await homesOf(hot)).size === 2;
  });
  for (const { name, complete, records } of answers) {
    assert.deepEqual([complete, records.map((record) => record.name)], [true, [name]]);
  }
});
