import assert from "node:assert/strict";
import { drawTree } from "../../src/cli/draw-tree.ts";
import { toJson } from "../../src/cli/output.ts";
import { readServerEvents } from "../../src/cli/server-events.ts";
import { formatTable } from "../../src/cli/table.ts";

/** Nodes from `id: [label, parent's id]`, each listing the children that name it. */
function nodesOf(table) {
  const reference = (id) => ({ id, label: table[id]?.[0] ?? "gone" });
  return Object.entries(table).map(([id, [, parent]]) => ({
    ...reference(id),
    peer: "p",
    records: 0,
    parent: parent ? reference(parent) : null,
    children: Object.keys(table).filter((child) => table[child][1] === id).map(reference),
  }));
}

const draw = (nodes, options = {}) =>
  [...drawTree(nodes, options)].map((line) => line.replace("  (on p)", ""));
const SOUND = { r: [""], b: ["b", "r"], a: ["a", "r"], ax: ["ax", "a"], ay: ["ay", "a"] };

Deno.test("a sound tree is drawn in key order, with no marks", () => {
  assert.deepEqual(draw(nodesOf(SOUND)), ['""', "├─ a", "│  ├─ ax", "│  └─ ay", "└─ b"]);
});

Deno.test("cutting a tree by prefix or depth is not taken for damage", () => {
  const subtree = nodesOf(SOUND).filter(({ label }) => label.startsWith("a"));
  assert.deepEqual(draw(subtree, { prefix: "a", depth: 0 }), ["a  (on p, 2 children not shown)"]);
});

Deno.test("cycles, orphans and twins are each drawn once, and marked", () => {
  const nodes = nodesOf({
    r: [""],
    a1: ["a", "r"],
    a2: ["a", "r"],
    o: ["o", "dead"],
    x: ["x", "xy"],
    xy: ["xy", "x"],
    z: ["z", "z"],
  });
  nodes[0].children = [{ id: "a1", label: "a" }, { id: "dead", label: "d" }];
  assert.deepEqual(draw(nodes), [
    '"" [wrong children: "d"]',
    "├─ a [twin]",
    "└─ a [twin] [unknown to its parent]",
    'o [orphan: its parent "gone" is missing]',
    'x [cycle: its parent is "xy"] [misplaced]',
    "└─ xy",
    'z [cycle: its parent is "z"] [misplaced]',
  ]);
});

Deno.test("users' text cannot drive the terminal, in a table or in JSON", () => {
  const text = "\x1b[2J\x9b\n\u202e";
  assert.equal(formatTable(["A"], [[text]]), "A\n\\u001b[2J\\u009b\\u000a\\u202e\n");
  assert.match(toJson(text), /^[ -~]+$/);
  assert.equal(JSON.parse(toJson(text)), text);
});

Deno.test("columns line up around wide characters", () => {
  assert.equal(formatTable(["A", "B"], [["公司", 1], ["abc", null]]), "A     B\n公司  1\nabc   -\n");
});

Deno.test("server-sent events are read however their bytes are split", async () => {
  const bytes = new TextEncoder().encode(
    ": hi\n\nevent: put\r\ndata: é\r\ndata:b\r\n\r\nevent: synced\ndata: {}\n\n",
  );
  const events = readServerEvents(ReadableStream.from([...bytes].map((byte) => Uint8Array.of(byte))));
  assert.deepEqual(
    await Array.fromAsync(events, ({ event, data }) => [event, data]),
    [["put", "é\nb"], ["synced", "{}"]],
  );
});
