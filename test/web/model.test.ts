import assert from "node:assert/strict";
import * as fc from "fast-check";
import { callsOf, membersOf } from "../../src/lab/internals.ts";
import { readIndexLabel } from "../../src/peer/inspect/index-label.ts";
import { flawsIn } from "../../src/peer/inspect/legitimacy.ts";
import { accessByGateway, directAccess } from "../../src/peer/inspect/member-access.ts";
import { Mirror } from "../../src/peer/inspect/mirror.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { indexEntriesOf } from "../../src/registry/model/indexes.ts";
import { frameOf } from "../../web/model/frame.ts";
import { healthOf } from "../../web/model/health.ts";
import { Incidents } from "../../web/model/incident.ts";
import { Losses } from "../../web/model/losses.ts";
import { Survey } from "../../web/model/survey.ts";
import { paintTree } from "../../web/tree/paint.ts";
import { carriedOver, Projection, WHOLE } from "../../web/tree/projection.ts";
import { Route } from "../../web/tree/route.ts";
import { Scene } from "../../web/tree/scene.ts";
import { Skeleton } from "../../web/tree/skeleton.ts";
import { someNames } from "../support/names.ts";
import { until } from "../support/until.ts";
import { lasting } from "./support.ts";

/** The nodes that stand at a skeleton's places. */
function nodesOf({ places, keys }) {
  const addressOf = ({ index, label }) => ({ id: String(index), label });
  return places.map((place) => ({
    ...addressOf(place),
    peer: "peer",
    state: place.parent ? "attached" : "root",
    parent: place.parent && addressOf(place.parent),
    children: place.children.map(addressOf),
    records: Number(keys[place.first] === place.label),
  }));
}

Deno.test("the tree that the console lays out is the one that the checker calls legitimate", async () => {
  const keys = fc.uniqueArray(
    fc.string({ unit: fc.constantFrom(..."ab\uffff🌱🌲"), minLength: 1, maxLength: 5 }),
  );
  await fc.assert(
    fc.property(keys, (keys) => assert.deepEqual(flawsIn(nodesOf(new Skeleton(keys)), keys), [])),
  );
});

Deno.test("what is drawn is bounded by the canvas, however large, flat or damaged the tree", () => {
  const inert = () => new Proxy({}, { get: () => () => {} });
  globalThis.Path2D = function () {
    return inert();
  };
  const flat = Array.from({ length: 20_000 }, (_, i) => String.fromCodePoint(0x4e00 + i));
  for (const keys of [someNames(30_000), flat]) {
    const sound = nodesOf(new Skeleton(keys));
    for (const nodes of [sound, sound.map((node) => ({ ...node, parent: null }))]) {
      const scene = new Scene(frameOf(nodes, "", null), null);
      const projection = new Projection(scene.skeleton, WHOLE, 300);
      const picture = { scene, projection, palette: { peers: [] }, colourOf: () => 0, route: null, now: 0 };
      const { length } = paintTree(inert(), picture);
      assert.ok(length > 300 && length < 1_200, `${length} of ${nodes.length} nodes drawn`);
    }
  }
});

Deno.test("a route has only what was visited, and a view keeps its names as the tree grows", () => {
  const skeleton = new Skeleton(["ftp", "http", "https", "httpx", "ssh"]);
  const route = new Route(
    { steps: [{ labels: ["http", "https"] }, { labels: ["gone", "httpx"] }] },
    skeleton,
  );
  const labels = (test) => skeleton.places.filter(test).map(({ label }) => label);
  assert.deepEqual(labels((place) => route.crosses(place)), ["https", "httpx"]);
  assert.deepEqual(labels((place) => route.leadsInto(place)), ["", "http", "https", "httpx"]);
  assert.deepEqual(labels((place) => route.entries.includes(place)), ["http", "httpx"]);
  assert.deepEqual(route.extent, { first: 1, end: 4 });

  const series = (stem) => Array.from({ length: 100 }, (_, i) => `${stem}${i}`);
  const [before, after] = [series("m"), [...series("a"), ...series("m")]].map((keys) => new Skeleton(keys));
  assert.deepEqual(carriedOver({ from: 0.5, span: 0.25 }, before, after), { from: 0.75, span: 0.125 });
});

Deno.test("an index's labels are shown as the values that they stand for", () => {
  const labelOf = (value) => indexEntriesOf({ key: "k", id: "i", attrs: { size: value } }, ["size"])[0].key;
  for (const value of [0, 8, -2.5, 1e21, "linux", "n0"]) {
    assert.equal(readIndexLabel(labelOf(value)), `[size=${value}]`);
  }
  const starts = [1, 3, 6, 7, 11].map((length) => readIndexLabel(labelOf(80).slice(0, length)));
  assert.deepEqual(starts, ["[indexes]", "[si…]", "[size]", "[size=…]", "[size=80…]"]);
  assert.equal(readIndexLabel("size"), null);
});

Deno.test("the health is not called legitimate while a peer is silent", () => {
  const frame = frameOf(nodesOf(new Skeleton(["a"])), "", null);
  const titleWith = (silent) =>
    healthOf({ kind: "live", frame, silent }, { signaling: true, peers: 2 }).title;
  assert.deepEqual([titleWith([]), titleWith(["mute"])], ["Legitimate", "Unknown"]);
});

Deno.test("a twin of the root is marked, and does not make the real root's edges look cut", () => {
  const nodes = nodesOf(new Skeleton(["a", "b"]));
  const { conditions } = new Scene(frameOf([...nodes, { ...nodes[0], id: "impostor" }], "", null), null);
  assert.deepEqual(conditions.map(({ isFlawed }) => isFlawed), [true, false, false]);
  assert.ok(conditions.every(({ isCut }) => !isCut));
});

Deno.test("a needless node is a flaw, except under the published rules", () => {
  const nodes = nodesOf(new Skeleton(["a", "ab", "b"])).map((node) => ({
    ...node,
    records: Number(node.label === "ab"),
  }));
  assert.ok(frameOf(nodes, "", null).flaws.length > 0);
  assert.deepEqual(frameOf(nodes, "", null, true).flaws, []);
  assert.ok(frameOf(nodes.map((node) => ({ ...node, parent: null })), "", null, true).flaws.length > 0);
});

Deno.test("damage is told from change", async ({ step }) => {
  const keys = [..."abcd"].flatMap((x) => [..."abcd"].flatMap((y) => [x + y + "1", x + y + "2"]));
  const treeOf = (keys) =>
    nodesOf(new Skeleton(keys)).map((node) => {
      const at = (address) => address && { ...address, id: `peer.${address.label}` };
      return { ...at(node), parent: at(node.parent), children: node.children.map(at) };
    });
  const sound = treeOf(keys);
  const orphaned = (labels) =>
    sound.map((node) => labels.includes(node.label) ? { ...node, parent: null } : node);
  const halfGrown = treeOf([...keys, "cc3"]).filter(({ label }) => label !== "cc3");
  let now = 0;
  /** Whether each look was taken for damage. They are too far apart for a relapse. */
  const look = (incidents, ...trees) =>
    trees.map((nodes) => {
      incidents.see({ ...frameOf(nodes, "", null), at: now += 5_000 }, Infinity);
      return incidents.isDamage;
    });

  await step("a name on its way in or out is none, unless it is stuck", () => {
    const incidents = new Incidents();
    const looks = look(
      incidents,
      sound,
      ...Array(5).fill(halfGrown),
      treeOf([...keys, "cc3"]),
      halfGrown,
      sound,
    );
    assert.ok(!looks.includes(true));
    // One that is taken back before it is in.
    look(incidents, halfGrown, sound);
    assert.equal(incidents.healed.get(), null);
    assert.equal(look(incidents, ...Array(50).fill(halfGrown)).at(-1), true);
  });

  await step("a pointer that no change could leave is damage at once", () => {
    const garbled = halfGrown.map((node) => node.label === "cc1" ? { ...node, parent: sound[1] } : node);
    assert.deepEqual(look(new Incidents(), sound, garbled), [false, true]);
  });

  await step("a brief flaw where nothing changed is known once it has healed", () => {
    const incidents = new Incidents();
    assert.deepEqual(look(incidents, sound, orphaned(["ab1"]), sound), [false, false, false]);
    assert.equal(incidents.healed.get().mostFlaws, 1);
  });

  await step("of an experiment the worst incident is kept, and otherwise the last", async () => {
    const incidents = new Incidents();
    await incidents.during(() => look(incidents, sound, orphaned(keys), sound, orphaned(["ab1"]), sound));
    assert.equal(incidents.healed.get().mostFlaws, keys.length);
    look(incidents, orphaned(["ab1"]), sound);
    assert.equal(incidents.healed.get().mostFlaws, 1);
  });
});

Deno.test("a lost peer is replaced only by one newcomer on its own machine, or by its namesake", () => {
  const member = (id, host, state = "alive", name = id) => ({
    id,
    name,
    state,
    kind: "deno",
    address: `ws://${host}`,
  });
  const missedAfter = (...newcomers) => {
    const losses = new Losses();
    const old = member("old", "h:1");
    losses.review([old, member("a", "h:2"), member("b", "h:3")], 0);
    losses.review([old, member("a", "h:2", "dead"), member("b", "h:3", "dead"), ...newcomers], 1);
    return losses.missedOf(2);
  };
  assert.equal(missedAfter(), 2);
  assert.equal(missedAfter(member("c", "elsewhere:2")), 2);
  assert.equal(missedAfter(member("c", "h:4")), 1);
  assert.equal(missedAfter(member("c", "h:4"), member("d", "elsewhere:1", "alive", "a")), 0);
});

Deno.test("following the tree", async ({ step }) => {
  await using overlay = await startOverlay({ peers: 2, period: "1s" });
  const [peer] = overlay.peers;
  const names = someNames(2_000);
  await peer.register(lasting(names), { timeoutMs: 60_000 });
  const { context, attachment } = (await overlay.joinAsGuest()).core;
  const accesses = {
    member: directAccess(callsOf(peer), membersOf(peer)),
    guest: accessByGateway(context, attachment),
  };

  for (const [kind, access] of Object.entries(accesses)) {
    await step(`a ${kind} gets all of it once, and then only what changes`, async () => {
      const mirror = new Mirror(access);
      const untilTrue = (keys) =>
        until(async () => (await mirror.refresh(), flawsIn(mirror.nodes(), keys).length === 0));
      await untilTrue(names);
      // Again if the peers happened to move nodes between them.
      await until(async () => {
        const { fetched } = mirror;
        const service = await peer.register({ name: "new" });
        await untilTrue([...names, "new"]);
        await service.withdraw();
        await untilTrue(names);
        return mirror.fetched - fetched < 10;
      });
    });
  }

  await step("a tree that is too large is followed a branch at a time", async () => {
    globalThis.document = new EventTarget();
    const survey = new Survey(accesses.member, { mostNodes: 1_000 });
    await until(() => survey.sight.get().kind === "too-large");
    survey.focusOn("GE");
    await until(() => survey.sight.get().frame?.flaws.length === 0);
    survey.poll.stop();
    assert.deepEqual(
      survey.sight.get().frame.skeleton.keys,
      names.filter((name) => name.startsWith("ge")).sort(),
    );
  });
});
