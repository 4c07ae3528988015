import assert from "node:assert/strict";
import { isAbove } from "../../../actors/address.ts";
import { at, node } from "./bench.ts";

Deno.test("above: a proper prefix, then being at home, then the higher id; never itself", () => {
  const above = (a, b) => isAbove(at(a), at(b), { homeOf: () => "here" });
  assert.deepEqual([above("a", "ab"), above("ab", "a"), above("a", "b")], [true, false, false]);
  assert.deepEqual([above("a@here.1", "a@there.2"), above("a@there.2", "a@here.1")], [true, false]);
  assert.deepEqual([above("a@here.2", "a@here.1"), above("a@here.1", "a@here.2")], [true, false]);
  assert.equal(above("a@here.1", "ab@here.1"), false);
});

Deno.test("states: orphan, attached and root follow from the label and the parent", () => {
  for (const state of ["orphan", "attached", "root"]) {
    node("ab", { state, parent: "a" }).tick().is({ state: "attached" });
    node("ab", { state }).tick().is({ state: "orphan" });
    node("", { state }).tick().is({ state: "root" });
  }
});

Deno.test("tick 1: a leaving node waits two ticks for its answer, then resumes", () => {
  node("ab", { state: "leaving", parent: "a" })
    .tick().sends().tick().sends().is({ state: "leaving" })
    .tick().sends("PARENT? to a").is({ state: "attached" });
});

Deno.test("tick 2: a parent that is not above is dropped", () => {
  node("ab", { parent: "abc" }).tick().is({ state: "orphan", parent: null }).sends("SEEK to @here");
});

Deno.test("tick 2: a parent that is silent for over two ticks is dropped", () => {
  node("ab", { parent: "a" }).tick().tick().is({ parent: "a" }).tick().is({ parent: null });
});

Deno.test("tick 2: a child that is not below is dropped", () => {
  node("ab", { parent: "a", children: ["a", "b", "abc"] }).tick().is({ children: ["abc"] });
});

Deno.test("tick 2: a child that is silent for over two ticks is asked CHILD?, and kept", () => {
  node("", { children: ["a"] }).tick().sends().tick().sends().tick().sends("CHILD? to a").is({
    children: ["a"],
  });
});

Deno.test("tick 2: a local neighbour that agrees is never silent or unborn", () => {
  node("ab", {
    parent: { at: "a", silence: 9 },
    children: [{ at: "abc", silence: 9, unborn: true }],
    local: [{ at: "a", children: ["ab"] }, { at: "abc", parent: "ab" }],
  }).tick().sends("PARENT? to a").is({ silence: 0, unborn: [] });
});

Deno.test("tick 2: a counter out of range, NaN included, counts as expired", () => {
  for (const silence of [NaN, -5, 1e9]) {
    node("ab", { parent: { at: "a", silence } }).tick().is({ parent: null });
    node("", { children: [{ at: "a", silence }] }).tick().sends("CHILD? to a");
    node("ab", { state: "leaving", parent: "a", waited: silence }).tick().is({ state: "attached" });
  }
});

Deno.test("tick 3: a record of another key is routed to where it belongs", () => {
  node("ab", { parent: "a", children: ["abc"], records: ["ab", "abcd", "x"] }).tick()
    .sends("PUT(#abcd) to abc", "PUT(#x) to a", "PARENT? to a").is({ records: ["ab"] });
});

Deno.test("tick 4: a group is handed to the member that has its common prefix", () => {
  node("", { children: ["abc", "ab", "abd", "x"] }).tick().sends("ADOPT(abc abd) to ab").is({
    children: ["ab", "x"],
  });
});

Deno.test("tick 4: of several members with that prefix, the one above the others adopts", () => {
  node("", { children: ["ab@there.9", "ab@here.1", "ab@here.2"] }).tick()
    .sends("ADOPT(ab@there.9 ab@here.1) to ab@here.2");
});

Deno.test("tick 4: with no such member, a node is hosted for the whole group at its home", () => {
  node("", { children: ["abc", "abd", "abde"], homes: { ab: "there" } }).tick()
    .sends("HOST(abc abd abde) to ab@there.new").is({ children: ["ab@there.new"], unborn: ["ab@there.new"] });
});

Deno.test("tick 4: children with the node's own label are left out", () => {
  node("a@here.9", { parent: "", children: ["a@here.1", "a@here.2"] }).tick().sends("PARENT? to ");
});

Deno.test("tick 4: a symbol is a code point, so emoji that share a surrogate are not grouped", () => {
  node("", { children: ["😀", "😁"] }).tick().sends();
  node("", { children: ["a😀", "a😁"] }).tick().sends("HOST(a😀 a😁) to a@here.new");
});

Deno.test("tick 5: a node asks its parent PARENT?", () => {
  node("ab", { parent: "a" }).tick().sends("PARENT? to a");
});

Deno.test("tick 5: an orphan attaches to the nearest node above on its peer, and so does a root with a twin", () => {
  node("abc", { nearest: "a" }).tick().sends("PARENT? to a").is({ state: "attached", parent: "a" });
  node("@here.1", { nearest: "@here.2" }).tick().sends("PARENT? to @here.2").is({ state: "attached" });
});

Deno.test("tick 5: failing that it seeks at the empty label's home, and may found a root a tick later", () => {
  node("abc", { homes: { "": "there" } }).tick().sends("SEEK to @there").tick().sends(
    "SEEK(mayFoundRoot) to @there",
  );
});

Deno.test("tick 5: the root seeks only when it is away from home", () => {
  node("").tick().sends();
  node("", { homes: { "": "there" } }).tick().sends("SEEK(mayFoundRoot) to @there");
});
