import { at, belongings, node, put } from "./bench.ts";

const leaving = (options = {}) =>
  node("ab", { state: "leaving", parent: "a", children: ["abc"], ...options });

Deno.test("merge: a node with its parent's label hands over", () => {
  node("a@here.1", { parent: "a@here.2", children: ["ab", "ac"] }).get("MERGE", "a@here.2")
    .sends("HANDOVER(ab ac #a) to a@here.2");
});

Deno.test("prune: a node with no records and under two children hands over", () => {
  node("ab", { parent: "a", children: ["abc"], records: [] }).get("CHILD", "a").sends("HANDOVER(abc) to a");
  node("ab", { parent: "a", children: ["abc", "abd"], records: [] }).get("CHILD", "a").sends();
});

Deno.test("prune: a node leaves as soon as its last record is dropped, unless it is the root", () => {
  node("ab", { parent: "a" }).get("DROP", "a", put("ab")).sends("HANDOVER to a");
  node("").get("DROP", "a", put("")).sends().is({ state: "root", records: [] });
});

Deno.test("move: a node that is not at its home hands over", () => {
  node("ab", { parent: "a", homes: { ab: "there" } }).get("CHILD", "a").sends(
    "HANDOVER(#ab onlyMoving) to a",
  );
});

Deno.test("a spare node with an unborn child waits", () => {
  node("ab", { parent: "a", children: [{ at: "abc", unborn: true }], records: [] }).get("CHILD", "a").sends();
});

Deno.test("leaving: requests and ADOPTs are passed up, returned ones too", () => {
  const messages = [
    [{ type: "PUT", ...put("ab") }, "PUT(#ab) to a"],
    [{ type: "DROP", ...put("ab") }, "DROP(#ab) to a"],
    [{ type: "ADOPT", ...belongings(["abx"]) }, "ADOPT(abx) to a"],
  ];
  for (const [message, passed] of messages) {
    leaving().get(message.type, "abc", message).sends(passed).is({ records: ["ab"], children: ["abc"] });
    leaving().get("GONE", "abc", { returned: message }).sends(passed);
  }
});

Deno.test("leaving: a stranger's PARENT? is passed up as an ADOPT, and a child's is ignored", () => {
  leaving().get("PARENT?", "abx").sends("ADOPT(abx) to a").get("PARENT?", "abc").sends();
});

Deno.test("leaving: a child's HANDOVER is answered STAY", () => {
  leaving().get("HANDOVER", "abc", belongings([])).sends("STAY to abc").is({ children: ["abc"] });
});

Deno.test("leaving: the rest is ignored", () => {
  for (const type of ["CHILD", "MERGE", "CHILD?", "DISOWN", "ORPHAN"]) {
    leaving().get(type, "a").sends().get(type, "abc").sends().is({
      state: "leaving",
      parent: "a",
      children: ["abc"],
    });
  }
});

Deno.test("leaving: the node stops on its parent's MDONE, and on no other", () => {
  leaving().get("MDONE", "").is({ state: "leaving" }).get("MDONE", "a").is({ state: "gone" });
  node("ab", { parent: "a" }).get("MDONE", "a").is({ state: "attached" });
});

Deno.test("leaving: the node resumes on its parent's STAY, and sends nothing until its tick", () => {
  leaving().get("STAY", "").is({ state: "leaving" }).get("STAY", "a").sends().is({ state: "attached" });
});

Deno.test("leaving: the latest UPDATEPARENT is held, and taken up after STAY", () => {
  leaving().get("UPDATEPARENT", "a", { parent: at("") }).get("UPDATEPARENT", "a", { parent: at("a@there.1") })
    .sends().is({ parent: "a" }).get("STAY", "a").sends("PARENT? to a@there.1");
});

Deno.test("leaving: the node resumes when its parent is gone", () => {
  leaving().get("GONE", "a", { returned: null }).sends("SEEK to @here").is({ state: "orphan" });
});

Deno.test("a spare node leaves as soon as its adopter names itself, but asks a parent that another node names", () => {
  const away = () => node("ab", { parent: "", homes: { ab: "there" } });
  const parent = at("a@there.1");
  away().get("UPDATEPARENT", "a@there.1", { parent }).sends("HANDOVER(#ab onlyMoving) to a@there.1")
    .is({ state: "leaving", parent: "a@there.1" });
  away().get("UPDATEPARENT", "", { parent }).sends("PARENT? to a@there.1").is({ state: "attached" });
  away().get("UPDATEPARENT", "x", { parent: at("x") }).sends().is({ state: "attached", parent: "" });
});
