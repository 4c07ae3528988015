import { node, put } from "./bench.ts";

Deno.test("a request climbs while the label is not a prefix of its key, then descends", () => {
  node("ab", { parent: "a", children: ["abc", "abd"] })
    .get("PUT", "abc", put("ax")).sends("PUT(#ax) to a")
    .get("PUT", "a", put("abde")).sends("PUT(#abde) to abd");
});

Deno.test("a write is applied at the node of its key", () => {
  node("ab", { parent: "a", children: ["abc", "abd"], records: [] })
    .get("PUT", "a", put("ab")).get("PUT", "a", put("ab")).sends().is({ records: ["ab"] })
    .get("DROP", "a", put("ab")).sends().is({ records: [] });
});

Deno.test("a request with no matching child tries a twin, once", () => {
  node("a@here.2", { parent: "", children: ["a@here.1"] })
    .get("PUT", "", put("ab")).sends("PUT(#ab triedTwin) to a@here.1")
    .get("PUT", "a@here.1", put("ab", true)).sends("HOST(#ab) to ab@here.new");
});

Deno.test("a write that can go no further hosts a leaf at its home, with the record", () => {
  node("", { homes: { ab: "there" } }).get("PUT", "", put("ab"))
    .sends("HOST(#ab) to ab@there.new").is({ unborn: ["ab@there.new"] });
});

Deno.test("a child that is hosted on its parent's peer is not unborn", () => {
  node("").get("PUT", "", put("ab")).is({ children: ["ab@here.new"], unborn: [] });
});

Deno.test("a child in the way is dropped, and taken over by a common-prefix node", () => {
  node("", { children: ["abc"] }).get("PUT", "", put("abd"))
    .sends("HOST(abc #abd) to ab@here.new").is({ children: ["ab@here.new"] });
});

Deno.test("if the child in the way is unborn, the write is sent to it", () => {
  node("", { children: [{ at: "abc", unborn: true }] }).get("PUT", "", put("abd")).sends("PUT(#abd) to abc");
});

Deno.test("a withdrawal that can go no further hosts nothing", () => {
  node("", { children: ["abc"] }).get("DROP", "", put("abd")).sends().is({ children: ["abc"] });
});

Deno.test("an orphan sends a request that must climb to the key's home", () => {
  node("ab", { homes: { x: "there" } }).get("PUT", "", put("x")).sends("PUT(#x) to @there");
});
