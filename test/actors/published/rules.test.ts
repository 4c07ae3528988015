/** One test for each rule of the paper, named by its lines. A random peer is always the one called `any`. */
import { publishedNode } from "../../../actors/published/machine.ts";
import { at, belongings, node as benchOf, put } from "../trie-node/bench.ts";

const node = (address, options = {}) => benchOf(address, { machine: publishedNode, records: [], ...options });
const naming = (parent) => ({ parent: at(parent) });

Deno.test("2.02: a node that is its own parent drops it", () => {
  node("", { parent: "" }).tick().is({ state: "root", parent: null });
});

Deno.test("2.03: a node that is its own child drops it, under any label", () => {
  node("a", { parent: "", children: ["a", "ax@here.a", "ab"] }).tick().is({ children: ["ab"] });
});

Deno.test("2.06: a root asks a random peer for a node with the empty label", () => {
  node("").tick().sends("GETEPSILON to @any");
  node("@here.1", { parent: "@here.2" }).tick().sends("PARENT? to @here.2");
});

Deno.test("2.07: a root takes that node as its child, if it is the lower of the two", () => {
  node("@here.2").get("EPSILON", "@here.1").sends("UPDATEPARENT(@here.2) to @here.1").is({
    children: ["@here.1"],
  });
  for (const other of ["@here.2", "@here.3"]) {
    node("@here.2").get("EPSILON", other).sends().is({ children: [] });
  }
  node("@here.2", { parent: "@here.3" }).get("EPSILON", "@here.1").sends();
});

Deno.test("2.11: any other node without a parent hosts a new root above itself, on a random peer", () => {
  node("ab").tick().sends("HOST(ab) to @any.new", "PARENT? to @any.new")
    .is({ state: "attached", parent: "@any.new" });
});

Deno.test("2.15: each child with the node's own label is sent MERGE, once a tick", () => {
  node("a", { parent: "", children: ["a@there.1", "a@there.2", "ab"] }).tick()
    .sends("MERGE to a@there.1", "MERGE to a@there.2", "PARENT? to ")
    .is({ children: ["a@there.1", "a@there.2", "ab"] });
});

Deno.test("2.17: a child is handed to a sibling whose label is a prefix of its own", () => {
  node("a", { parent: "", children: ["abc", "ab", "ax"] }).tick()
    .sends("UPDATEPARENT(ab) to abc", "PARENT? to ").is({ children: ["ab", "ax"] });
  node("a", { parent: "", children: ["ab@here.2", "ab@here.1"] }).tick()
    .sends("UPDATEPARENT(ab@here.2) to ab@here.1", "PARENT? to ").is({ children: ["ab@here.2"] });
});

Deno.test("2.20: two children that share more than the node's label get a new parent, pair by pair", () => {
  node("a", { parent: "", children: ["abcd", "abce", "abx", "ay"] }).tick().sends(
    "HOST(abcd abce) to abc@any.new",
    "UPDATEPARENT(abc@any.new) to abcd",
    "UPDATEPARENT(abc@any.new) to abce",
    "HOST(abx abc@any.new) to ab@any.new",
    "UPDATEPARENT(ab@any.new) to abx",
    "UPDATEPARENT(ab@any.new) to abc@any.new",
    "PARENT? to ",
  ).is({ children: ["ab@any.new", "ay"] });
});

Deno.test("2.20: children that the node's label is no prefix of are left alone", () => {
  node("a", { parent: "", children: ["xyz", "xyw", "xy"] }).tick().sends("PARENT? to ");
});

Deno.test("2.28: a node asks its parent PARENT?, however wrong that parent looks", () => {
  node("ab", { parent: "xyz" }).tick().sends("PARENT? to xyz").is({ parent: "xyz" });
});

Deno.test("3.02: PARENT? from a node below is answered CHILD, and adds it without organizing", () => {
  node("a", { parent: "", children: ["ab"] }).get("PARENT?", "abc").sends("CHILD to abc")
    .is({ children: ["ab", "abc"] });
});

Deno.test("3.05: PARENT? from any other node is answered ORPHAN, and drops it", () => {
  node("a", { parent: "", children: ["x"] }).get("PARENT?", "x").sends("ORPHAN to x").is({ children: [] });
});

Deno.test("3.02, corrected: of two nodes with one label, only one may be the other's parent", () => {
  node("a@here.2").get("PARENT?", "a@here.1").sends("CHILD to a@here.1");
  node("a@here.1").get("PARENT?", "a@here.2").sends("ORPHAN to a@here.2");
});

Deno.test("4.01: CHILD from the parent corrects the copy of its label", () => {
  node("ab", { parent: "x@here.a" }).get("CHILD", "z").is({ parent: "x@here.a" }).get("CHILD", "a").is({
    parent: "a",
  });
});

Deno.test("5.01: ORPHAN from the parent drops it, and nothing is sent before the tick", () => {
  node("ab", { parent: "x" }).get("ORPHAN", "y").is({ parent: "x" })
    .get("ORPHAN", "x").sends().is({ state: "orphan", parent: null });
});

Deno.test("6.01: UPDATEPARENT is followed if the label that it names is a prefix", () => {
  node("abc", { parent: "a" }).get("UPDATEPARENT", "a", naming("x")).sends().is({ parent: "a" })
    .get("UPDATEPARENT", "a", naming("ab")).sends("PARENT? to ab").is({ parent: "ab" });
});

Deno.test("6.02: if the node that it names is dead, the old parent stays", () => {
  const moved = () => node("abc", { parent: "a" }).get("UPDATEPARENT", "a", naming("ab"));
  moved().get("GONE", "ab", { returned: { type: "PARENT?" } }).is({ parent: "a" });
  moved().get("CHILD", "ab").get("GONE", "ab", { returned: null }).is({ parent: null });
});

Deno.test("7.01: HOST gives a node its children, and a new root no parent", () => {
  node("ab", { parent: "a" }).get("HOST", "a", belongings(["abc", "abd"])).sends()
    .is({ parent: "a", children: ["abc", "abd"] });
  node("", { parent: "ab" }).get("HOST", "ab", belongings(["ab"])).is({ state: "root", children: ["ab"] });
});

Deno.test("8.01: MERGE from the parent sends each child GRANDPARENT", () => {
  node("a", { parent: "a@there.1", children: ["ab", "ac"] }).get("MERGE", "a@there.2").sends()
    .get("MERGE", "a@there.1").sends("GRANDPARENT(a@there.1) to ab", "GRANDPARENT(a@there.1) to ac");
  node("a", { parent: "x", children: ["ab"] }).get("MERGE", "x").sends();
});

Deno.test("8.01, corrected: a node without children finishes its merge at once", () => {
  node("a", { parent: "a@there.1" }).get("MERGE", "a@there.2").is({ state: "attached" })
    .get("MERGE", "a@there.1").sends("MDONE to a@there.1").is({ state: "gone" });
});

Deno.test("9.01: GRANDPARENT from the parent changes the parent, and is answered GFDONE", () => {
  node("ab", { parent: "a" }).get("GRANDPARENT", "", naming("a@there.1")).sends().is({ parent: "a" })
    .get("GRANDPARENT", "a", naming("a@there.1")).sends("GFDONE to a").is({ parent: "a@there.1" });
});

Deno.test("10.01: GFDONE drops the child, and after the last one the node sends MDONE and stops", () => {
  node("a", { parent: "a@there.1", children: ["ab", "ac"] })
    .get("GFDONE", "ab").sends().is({ children: ["ac"] })
    .get("GFDONE", "ab").sends().is({ state: "attached" })
    .get("GFDONE", "ac").sends("MDONE to a@there.1").is({ state: "gone" });
});

Deno.test("10.05, corrected: a merging node's records go to its parent first", () => {
  node("a", { parent: "a@there.1", children: ["ab"], records: ["a"] }).get("GFDONE", "ab")
    .sends("PUT(#a) to a@there.1", "MDONE to a@there.1");
  node("a", { parent: "" }).get("PUT", "a@there.1", put("a")).is({ records: ["a"] });
});

Deno.test("11.01: MDONE drops the child", () => {
  node("a", { parent: "", children: ["a@there.1", "ab"] }).get("MDONE", "a@there.1").is({ children: ["ab"] });
});

Deno.test("heartbeat: a neighbour that is silent for over two ticks is dropped", () => {
  node("a", { parent: "", children: ["ab", "ac"] }).tick().tick().is({ parent: "", children: ["ab", "ac"] })
    .get("PARENT?", "ac").tick().is({ parent: "@any.new", children: ["ac"] });
  node("a", { parent: "" }).tick().tick().get("CHILD", "").tick().is({ parent: "" });
});

Deno.test("heartbeat: a neighbour that is GONE is dropped", () => {
  node("a", { parent: "", children: ["ab"] }).get("GONE", "ab", { returned: null }).is({ children: [] })
    .get("GONE", "", { returned: null }).is({ state: "orphan" });
});

Deno.test("records: those of another key, or away from home, are let go", () => {
  node("a", { parent: "", records: ["a", "x"] }).tick().is({ records: ["a"] });
  node("a", { parent: "", records: ["a"], homes: { a: "there" } }).tick().is({ records: [] });
});
