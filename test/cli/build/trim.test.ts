import assert from "node:assert/strict";
import { trim } from "../../../src/cli/build/trim.ts";

Deno.test("each kind of cut is made, and nothing else is touched", () => {
  const cases = [
    ["f({ a: 1, b() {} }); let { a } = o", { members: ["a"] }, "f({  b() {} }); let { a } = o"],
    ["if (x) log(1); else go()", { statements: ["log("] }, "if (x) ; else go()"],
    ["const f = (a) => a + 1", { bodies: { f: "return a" } }, "const f = function(a) {return a}"],
    ["o.x = o.x; if (y) f(y)", { values: { "o.x": "1", y: "false" } }, "o.x = (1); if ((false)) f(y)"],
    [
      "new TypeError(a); new Error(b)",
      { errors: { message: "no", except: /b/ } },
      'new TypeError("no"); new Error(b)',
    ],
  ];
  for (const [source, cuts, expected] of cases) assert.equal(trim(source, cuts), expected);
});

Deno.test("a cut that finds nothing, or would take an else with it, fails the build", () => {
  assert.throws(() => trim("f()", { members: ["gone"] }), /nothing to cut for: gone/);
  assert.throws(() => trim("if (a) f(); else g()", { statements: ["if (a)"] }), /has an else/);
});
