import { at, belongings, node, put } from "./bench.ts";

Deno.test("PARENT?: a node that is not above the sender drops it and answers ORPHAN", () => {
  node("ab", { parent: "a", children: ["x"] }).get("PARENT?", "x").sends("ORPHAN to x").is({ children: [] });
});

Deno.test("PARENT?: a new child that belongs under an existing one is sent there, and that one is probed", () => {
  node("", { children: ["ab"] }).get("PARENT?", "abc")
    .sends("UPDATEPARENT(ab) to abc", "CHILD to ab").is({ children: ["ab"] });
});

Deno.test("PARENT?: otherwise the sender is added and answered CHILD", () => {
  node("").get("PARENT?", "ab").sends("CHILD to ab").is({ children: ["ab"] });
});

Deno.test("PARENT?: the children are organized, and one that is handed on gets no answer", () => {
  node("", { children: ["abc"] }).get("PARENT?", "abd").sends("HOST(abc abd) to ab@here.new");
  node("", { children: ["abc"] }).get("PARENT?", "ab").sends("ADOPT(abc) to ab", "CHILD to ab");
});

Deno.test("PARENT?: a child's silence is reset, and it is no longer unborn", () => {
  node("", { children: [{ at: "a", silence: 2, unborn: true }] }).get("PARENT?", "a").is({ unborn: [] })
    .tick().sends();
});

Deno.test("PARENT?: a child with the same label is answered MERGE", () => {
  node("a@here.2", { parent: "" }).get("PARENT?", "a@here.1").sends("MERGE to a@here.1");
});

for (const type of ["CHILD", "MERGE"]) {
  Deno.test(`${type}: from the parent alone it resets the silence, and a spare node leaves`, () => {
    node("ab", { parent: { at: "a", silence: 2 } })
      .get(type, "a@there.1").is({ silence: 2 }).get(type, "a").sends().is({ silence: 0, state: "attached" });
    node("ab", { parent: "a", records: [] })
      .get(type, "a@there.1").is({ state: "attached" }).get(type, "a").is({ state: "leaving" });
  });
}

Deno.test("CHILD?: from anyone but the parent it is answered DISOWN", () => {
  node("ab", { parent: "a" }).get("CHILD?", "a").sends().get("CHILD?", "").sends("DISOWN to ");
});

Deno.test("DISOWN: the asker drops the child", () => {
  node("", { children: ["a", "b"] }).get("DISOWN", "a").is({ children: ["b"] });
});

Deno.test("ORPHAN: from the parent alone, the node drops it and seeks at once", () => {
  node("ab", { parent: "a" }).get("ORPHAN", "").is({ parent: "a" })
    .get("ORPHAN", "a").is({ state: "orphan" }).sends("SEEK to @here");
});

Deno.test("UPDATEPARENT: the node attaches to the one named, if that is above", () => {
  node("abc", { parent: { at: "a", silence: 2 } })
    .get("UPDATEPARENT", "a", { parent: at("x") }).sends().is({ parent: "a" })
    .get("UPDATEPARENT", "a", { parent: at("ab") }).sends("PARENT? to ab").is({ parent: "ab", silence: 0 });
});

Deno.test("ADOPT: those below are added and organized, and the ones kept are told", () => {
  node("a", { parent: "" }).get("ADOPT", "", belongings(["ab", "abc", "ax", "z"]))
    .sends("ADOPT(abc) to ab", "UPDATEPARENT(a) to ab", "UPDATEPARENT(a) to ax").is({
      children: ["ab", "ax"],
    });
});

Deno.test("HANDOVER: a stranger is answered STAY", () => {
  node("").get("HANDOVER", "a", belongings(["ab"])).sends("STAY to a").is({ children: [] });
});

Deno.test("HANDOVER: a child that only wants to move, and is at home in the parent's view, is answered STAY", () => {
  node("", { children: ["a"] }).get("HANDOVER", "a", { ...belongings([], ["a"]), onlyMoving: true })
    .sends("STAY to a").is({ children: ["a"] });
});

Deno.test("HANDOVER: a label with records is hosted anew at its home, with all that it held", () => {
  node("", { children: ["a"], homes: { a: "there" } })
    .get("HANDOVER", "a", { ...belongings(["ab"], ["a"]), onlyMoving: true })
    .sends("MDONE to a", "HOST(ab #a) to a@there.new").is({ children: ["a@there.new"] });
});

Deno.test("HANDOVER: the children of a node without records are adopted", () => {
  node("a", { parent: "", children: ["ab"] }).get("HANDOVER", "ab", belongings(["abc"]))
    .sends("MDONE to ab", "UPDATEPARENT(a) to abc").is({ children: ["abc"] });
});

Deno.test("HANDOVER: a twin's records are kept and its children adopted", () => {
  node("a@here.2", { parent: "", children: ["a@here.1"], records: [] })
    .get("HANDOVER", "a@here.1", belongings(["ab"], ["a"]))
    .sends("MDONE to a@here.1", "UPDATEPARENT(a@here.2) to ab").is({ children: ["ab"], records: ["a"] });
});

Deno.test("HANDOVER: a parent that is then spare leaves too", () => {
  node("a", { parent: "", children: ["ab", "ac"], records: [] }).get("HANDOVER", "ab", belongings([]))
    .sends("MDONE to ab", "HANDOVER(ac) to ").is({ state: "leaving" });
});

Deno.test("GONE: the address is dropped as a child, or as the parent, and then the node seeks", () => {
  node("ab", { parent: "a", children: ["abc"] })
    .get("GONE", "abc", { returned: null }).sends().is({ children: [] })
    .get("GONE", "a", { returned: null }).sends("SEEK to @here").is({ state: "orphan" });
});

Deno.test("GONE: the children of a returned ADOPT are taken back", () => {
  node("a", { parent: "", children: ["ab"] }).get("GONE", "ab", {
    returned: { type: "ADOPT", ...belongings(["abc"]) },
  })
    .sends("UPDATEPARENT(a) to abc").is({ children: ["abc"] });
});

Deno.test("GONE: what a returned HOST held is taken back, and not organized before the tick", () => {
  node("", { children: ["ab"], records: [] })
    .get("GONE", "ab", { returned: { type: "HOST", ...belongings(["abc", "abd"], ["ab"]) } })
    .sends().is({ children: ["abc", "abd"], records: ["ab"] });
});

Deno.test("GONE: a returned request is routed again", () => {
  node("", { children: ["ab"] }).get("GONE", "ab", { returned: { type: "PUT", ...put("abc") } })
    .sends("HOST(#abc) to abc@here.new");
});

Deno.test("HOST: the new node keeps the records, adopts its children and sends PARENT?", () => {
  node("ab", { parent: "a", records: [] }).get("HOST", "a", belongings(["abc"], ["ab"]))
    .sends("UPDATEPARENT(ab) to abc", "PARENT? to a").is({ children: ["abc"], records: ["ab"] });
});

Deno.test("HOST: a record of another key is passed on, and not kept", () => {
  node("ab", { parent: "@there.1", records: [] }).get("HOST", "@there.1", belongings(["abc"], ["abd"]))
    .sends("UPDATEPARENT(ab) to abc", "HOST(#abd) to abd@here.new", "PARENT? to @there.1").is({
      records: [],
    });
});

Deno.test("a parent on the same peer that lists the node is only greeted by a spare one", () => {
  const local = [{ at: "a", children: ["ab"] }];
  node("ab", { parent: "a", records: [], local }).get("HOST", "a", belongings([], ["ab"])).sends();
  node("ab", { parent: "a", records: [], local }).get("HOST", "a", belongings([])).sends("PARENT? to a");
  node("ab", { local }).get("UPDATEPARENT", "a", { parent: at("a") }).sends().is({ parent: "a" });
  node("ab", { local, records: [] }).get("UPDATEPARENT", "", { parent: at("a") }).sends("PARENT? to a");
  node("abc", { local }).get("UPDATEPARENT", "a", { parent: at("a") }).sends("PARENT? to a");
});
