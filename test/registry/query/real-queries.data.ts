import assert from "node:assert/strict";
import { join } from "node:path";
import { below, pick } from "../../../src/base/random.ts";
import { runtimeOf } from "../../../src/lab/internals.ts";
import { spreadOverlay } from "../../../src/lab/sim/spread-overlay.ts";
import { runCli } from "../../support/run-cli.ts";
import { checkPages, fold, lineOf, select } from "./model.ts";

const pathOf = (file) => join(Deno.env.get("COPPICE_DATA"), file);

Deno.test("mixed queries on the IANA registry equal a brute-force filter, with and without indexes", async () => {
  const { stdout } = await runCli("", [
    "import",
    pathOf("service-names-port-numbers.csv"),
    "--dry-run",
    "--json",
  ]);
  const records = JSON.parse(stdout).map((record, i) => ({ ...record, id: `r${i}` }));
  const attributes = [...new Set(records.flatMap(({ attrs = {} }) => Object.keys(attrs)))];
  const port = attributes.find((name) => /port.?number|^port$/i.test(name));

  for (const indexes of [[], [port]]) {
    const sim = await spreadOverlay(3, records, { indexes });
    const owned = records.map((record, i) => ({ ...record, owner: sim.peers[i % 3].id }));
    const any = (items) => pick(sim.random, items);
    const bound = () => any([undefined, undefined, any(records).name.slice(0, below(sim.random, 3))]);
    const condition = () => {
      const attribute = any([port, any(attributes)]);
      const value = String(any(records).attrs?.[attribute] ?? "80").trim();
      return any([[attribute], [attribute, "=", `${value[0]}*`], [
        attribute,
        any(["=", "!=", "<", ">="]),
        value,
      ]]);
    };
    let found = 0;
    for (let i = 0; i < 100; i++) {
      const conditions = Array.from({ length: below(sim.random, 3) }, condition);
      const query = { prefix: bound(), from: bound(), to: bound(), conditions, limit: any([300, 10_000]) };
      found += await checkPages((page) => sim.time.finish(any(sim.peers).find(page)), owned, query);
    }
    assert.ok(found > 10_000);
  }
});

Deno.test("on the 348,454 words, a first page of ten visits under 200 nodes, whatever the prefix", async () => {
  const words = Deno.readTextFileSync(pathOf("words-huge.txt")).split("\n").filter(Boolean);
  const sim = await spreadOverlay(4, words);
  const owned = words.map((name, i) => ({ name, id: name, owner: sim.peers[i % 4].id }));
  const sorted = select(owned, {});

  // Any other prefix has the subtree of one of these labels, or none.
  const asked = sim.peers.flatMap((peer) =>
    runtimeOf(peer).nodes.all().map(({ memory }) => [peer, memory.label]).toArray()
  );
  const firstAt = new Map();
  sorted.forEach(({ key }, i) => {
    for (let length = key.length; length >= 0 && !firstAt.has(key.slice(0, length)); length--) {
      firstAt.set(key.slice(0, length), i);
    }
  });
  let most = 0;
  while (asked.length > 0) {
    await sim.time.finish(Promise.all(
      asked.splice(-20_000).map(async ([peer, prefix]) => {
        const { records, explain } = await peer.find({ prefix, limit: 10, explain: true });
        const expected = sorted.slice(firstAt.get(prefix), firstAt.get(prefix) + 10).filter(({ key }) =>
          key.startsWith(fold(prefix))
        );
        assert.deepEqual(records.map(lineOf), expected.map(lineOf));
        most = Math.max(most, explain.nodes);
      }),
    ));
  }
  console.log(`at most ${most} nodes visited`);
  assert.ok(most < 200);
});
