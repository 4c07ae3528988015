import assert from "node:assert/strict";
import { privateNames } from "../../../src/cli/build/short-names.ts";

Deno.test("only what nothing outside can name is renamed", async () => {
  const own = `
    class Role {
      constructor() { this.ownField = this.onTheWire = this.byString = 1; }
      ownMethod() {} forPages() {} addEventListener() {} loadedLater() {}
    }
    send({ onTheWire: 1 }, role["byString"], options.fromOutside);
    export { Role as loadedLater };`;
  const dependency = "const state = { innerKey: 1 };";
  assert.deepEqual(
    await privateNames({ whole: [own, dependency], outward: [own], exposed: ["forPages"] }),
    new Set(["ownField", "ownMethod", "innerKey"]),
  );
});
