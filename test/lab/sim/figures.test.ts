import assert from "node:assert/strict";
import { seededRandom } from "../../../src/base/random.ts";
import { labelsForTreeOf, treeLabels } from "../../../src/lab/sim/experiments/labels.ts";
import { recover } from "../../../src/lab/sim/experiments/recovery.ts";
import { besiege } from "../../../src/lab/sim/experiments/siege.ts";
import { runCli } from "../../support/run-cli.ts";

Deno.test("with the links of 10% of 500 nodes scrambled each period, 85% of lookups succeed from a random node", async () => {
  const siege = { repair: "coppice", failure: "scrambled", share: 0.1, nodes: 500, periods: 60, seed: 1 };
  const { fromRandomNode } = await besiege(siege);
  assert.ok(fromRandomNode >= 0.85, `${fromRandomNode} from a random node`);
  assert.ok(fromRandomNode < 0.99, "the failures did no damage");
});

// Normal entry follows no link, so only the loss of a node puts it to the test.
Deno.test("with 10% of 500 nodes killed each period, 90% of lookups succeed by normal entry", async () => {
  const siege = { repair: "coppice", failure: "killed", share: 0.1, nodes: 500, periods: 15, seed: 1 };
  const { byNormalEntry } = await besiege(siege);
  assert.ok(byNormalEntry >= 0.9, `${byNormalEntry} by normal entry`);
  assert.ok(byNormalEntry < 0.99, "the failures did no damage");
});

Deno.test("lookups all succeed where nothing fails, and few do where nothing repairs", async () => {
  const small = { nodes: 60, periods: 3, seed: 1 };
  for (const repair of ["none", "published", "coppice"]) {
    assert.equal(
      (await besiege({ ...small, repair, failure: "killed", share: 0 })).fromRandomNode,
      1,
      repair,
    );
  }
  for (const failure of ["scrambled", "killed"]) {
    assert.ok(
      (await besiege({ ...small, repair: "none", failure, share: 0.1 })).fromRandomNode < 0.4,
      failure,
    );
  }
});

Deno.test("the published rules keep up with nodes that only forget their children", async () => {
  const siege = { failure: "forgetful", share: 0.1, nodes: 60, periods: 10, seed: 1 };
  assert.ok((await besiege({ ...siege, repair: "published" })).fromRandomNode > 0.7);
  assert.ok((await besiege({ ...siege, repair: "none" })).fromRandomNode < 0.4);
});

Deno.test("the random labels make a tree of the size that was asked for", () => {
  for (const size of [2, 30, 500]) {
    assert.ok(
      [size, size + 1].includes(treeLabels(labelsForTreeOf(size, seededRandom(size))).length),
      `${size}`,
    );
  }
});

Deno.test("both rule sets make a tree of a random graph, ours in fewer periods, link delays and messages", () => {
  for (let seed = 1; seed <= 3; seed++) {
    const [published, ours] = ["published", "coppice"].map((rules) => recover(rules, 100, 16, seed));
    for (const cost of ["periods", "delays", "messages"]) {
      assert.ok(ours[cost] > 0 && ours[cost] < published[cost], `${cost}, seed ${seed}`);
    }
    assert.ok([100, 101].includes(ours.nodes) && published.nodes >= ours.nodes);
    // One `PARENT?` and one `CHILD` on each edge.
    assert.deepEqual(published.atRest, { messages: 2 * (published.nodes - 1), delays: 2 });
  }
});

Deno.test("no link delay is counted on a single peer", () => {
  assert.equal(recover("published", 30, 1, 1).delays, 0);
});

Deno.test("coppice sim prints tables, and the same seed gives the same JSON", async () => {
  const sim = (...args) => runCli("", ["sim", "messages", "--nodes", "60", ...args]);
  const [text, first, again, other] = await Promise.all([
    sim("--seeds", "2"),
    ...["7", "7", "8"].map((seed) => sim("--seed", seed, "--seeds", "1", "--json")),
  ]);
  assert.match(text.stdout, /^60 +published +[\d.]+ \([\d.]+ to [\d.]+\).*\n60 +coppice [^]*Seeds 1 to 2/m);
  assert.equal(first.stdout, again.stdout);
  assert.deepEqual(JSON.parse(first.stdout).seeds, [7]);
  assert.notDeepEqual(JSON.parse(first.stdout).tables, JSON.parse(other.stdout).tables);
});

Deno.test("coppice sim readings gives all 42, loses no lookup without failures, and judges only the paper's point", async () => {
  const rowsAt = async (failing) => {
    const args = ["sim", "readings", "--nodes", "60", "--seeds", "1", "--failing", failing, "--json"];
    return JSON.parse((await runCli("", args)).stdout).tables[0].rows;
  };
  const [calm, failing] = await Promise.all([rowsAt("0"), rowsAt("10")]);
  assert.deepEqual(
    calm.map(({ none, published, agrees }) => [none.mean, published.mean, agrees]),
    Array(42).fill([100, 100, null]),
  );
  assert.ok(failing.every(({ agrees }) => agrees !== null));
  const lastOf = (failure) =>
    failing.find((row) =>
      row.failure === failure && row.asked === "after repair" && row.periods === "21 to 30"
    );
  const [children, parent] = [lastOf("forgets its children"), lastOf("forgets its parent")];
  assert.ok(children.published.mean > 95 && children.none.mean < 20 && parent.published.mean < 20);
});

Deno.test("coppice sim refuses a number out of range, and names the range's end", async () => {
  const [few, many] = await Promise.all([
    runCli("", ["sim", "convergence", "--seeds", "0"]),
    runCli("", ["sim", "satisfaction", "--nodes", "1000000"]),
  ]);
  assert.deepEqual([few.code, many.code], [2, 2]);
  assert.match(few.stderr, /--seeds must be a whole number from 1 up/);
  assert.match(many.stderr, /--nodes can be 10000 at most/);
});
