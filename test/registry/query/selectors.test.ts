import assert from "node:assert/strict";
import * as fc from "fast-check";
import { World } from "../../../scripts/fuzz/world.ts";
import { createApi } from "../../../src/api/app.ts";
import { namesIn } from "../../support/readers.ts";

const NAMES = ["c", "db", "db/eu", "w", "web", "web/eu"];
const osOf = (name) => name.length % 2 ? "linux" : "bsd";

const bound = fc.constantFrom("", "d", "we", "WEB", "web/", "x", ...NAMES);
const selections = fc.record({
  name: fc.constantFrom("WEB", "none", ...NAMES),
  prefix: bound,
  from: bound,
  to: bound,
  where: fc.constant(["os=linux"]),
}, { requiredKeys: [] });

function expected({ name, prefix = "", from = "", to = "~", where }) {
  return NAMES.filter((key) =>
    key === (name?.toLowerCase() ?? key) && key.startsWith(prefix.toLowerCase()) &&
    key >= from.toLowerCase() && key < to.toLowerCase() && (!where || osOf(key) === "linux")
  );
}

async function watched(peer, selection) {
  const names = [];
  for await (const { type, record } of peer.watch(selection)) {
    if (type === "synced") return names;
    names.push(record.name);
  }
}

Deno.test("every selector that is given must hold", async ({ step }) => {
  const world = new World();
  const [owner, member, guest] = [await world.join(), await world.join(), await world.joinAsGuest()];
  await world.time.finish(owner.register(NAMES.map((name) => ({ name, attrs: { os: osOf(name) } }))));
  const api = createApi(member);
  const completeNames = (answer) => (assert.ok(answer.complete), namesIn(answer));
  const ways = {
    "in a member's find": (selection) => member.find(selection).then(completeNames),
    "in a guest's find": (selection) => guest.find(selection).then(completeNames),
    "in a verified find": (selection) => member.find({ ...selection, verify: true }).then(completeNames),
    "in a member's watch": (selection) => watched(member, selection),
    "in a guest's watch": (selection) => watched(guest, selection),
    async "over HTTP"(selection) {
      const response = await api.request(`http://127.0.0.1/api/records?${new URLSearchParams(selection)}`);
      return completeNames(await response.json());
    },
  };
  const examples = [[{ name: "web", prefix: "db" }], [{ name: "web", to: "c" }], [{
    name: "web",
    to: "web",
  }]];
  for (const [way, ask] of Object.entries(ways)) {
    const property = fc.asyncProperty(selections, async (selection) => {
      assert.deepEqual(await world.time.finish(ask(selection)), expected(selection));
    });
    await step(way, () => fc.assert(property, { seed: 1, numRuns: 200, examples }));
  }
  assert.deepEqual(world.errors, []);
});
