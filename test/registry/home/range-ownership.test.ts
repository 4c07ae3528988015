import assert from "node:assert/strict";
import * as fc from "fast-check";
import { initialTransition, transition } from "xstate";
import { rangeOwnership } from "../../../actors/range-ownership.ts";
import { anyContains, onlyKey, withPrefix } from "../../../src/base/ranges.ts";
import { RangeOwnership } from "../../../src/registry/home/range-ownership.ts";

const KEYS = [..."abcdef"];

function home() {
  const ring = { ranges: [], rangesOf: () => ring.ranges, isIn: anyContains };
  const claims = [];
  const listener = {
    claimed: (claim) => claims.push(claim),
    ceding() {},
    doubted() {},
    unvouched() {},
    vouchedForAll() {},
    moved() {},
  };
  const ownership = new RangeOwnership({ ring, self: { id: "here" }, isLive: () => true }, listener);
  const moveTo = (...ranges) => (ring.ranges = ranges, ownership.followRing());
  const finish = () =>
    claims.splice(0).forEach((claim) => (ownership.released(claim), ownership.rebuilt(claim, [])));
  return { ownership, claims, moveTo, finish };
}

Deno.test("a peer answers for its own range while it claims the next, and a doubt closes only its name", () => {
  const { ownership, moveTo, finish } = home();
  moveTo({ from: "c", to: "e" });
  finish();
  moveTo({ from: "a", to: "e" });
  ownership.doubt("ash", [onlyKey("d")]);
  assert.deepEqual(KEYS.filter((key) => ownership.takesWritesTo(key)), ["c", "d"]);
  assert.deepEqual(KEYS.filter((key) => ownership.vouchesFor(key)), ["c"]);

  finish();
  ownership.tell("ASKED", "ash");
  ownership.tell("SYNCED", "ash");
  assert.deepEqual(ownership.vouched, [{ from: "a", to: "e" }]);
  assert.equal(ownership.segments.length, 3);
});

for (const isComparing of [false, true]) {
  Deno.test(`ten thousand doubts${isComparing ? " during a comparison" : ""} make few segments, and none is lost`, () => {
    const { ownership, moveTo, finish } = home();
    moveTo({ from: "", to: null });
    finish();
    if (isComparing) ownership.doubt("ash", [withPrefix("k")]);
    ownership.tell("ASKED", "ash");
    for (let i = 0; i < 10_000; i++) {
      ownership.doubt("ash", [onlyKey(`k${i}`)]);
      assert.ok(ownership.segments.length <= 17);
    }
    ownership.tell("SYNCED", "ash");
    for (let i = 0; i < 10_000; i++) assert.ok(!ownership.vouchesFor(`k${i}`));
    assert.ok(ownership.vouchesFor("a"));
  });
}

Deno.test("however segments split and join, a name is open no sooner than by a machine of its own", () => {
  const range = fc.tuple(fc.constantFrom("", ...KEYS), fc.constantFrom(...KEYS, null)).map(([from, to]) => ({
    from,
    to,
  }));
  const step = fc.record({
    type: fc.constantFrom(
      "move",
      "RECLAIM",
      "RELEASED",
      "REBUILT",
      "DOUBT",
      "ASKED",
      "SYNCED",
      "MEMBER_LOST",
    ),
    range,
    member: fc.constantFrom("ash", "oak"),
    ago: fc.nat(1),
  });
  return fc.assert(
    fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
      const { ownership, claims, moveTo } = home();
      const states = new Map(KEYS.map((key) => [key, initialTransition(rangeOwnership)[0]]));
      for (const { type, range, member, ago } of steps) {
        const earlier = claims.at(-1 - ago) ?? -1;
        if (type === "move") moveTo(range);
        else if (type === "RECLAIM") ownership.reclaim([range]);
        else if (type === "RELEASED") ownership.released(earlier);
        else if (type === "REBUILT") ownership.rebuilt(earlier, [member]);
        else if (type === "DOUBT") ownership.doubt(member, [range]);
        else ownership.tell(type, member, [range]);

        for (const [key, state] of states) {
          const isIn = anyContains([range], key);
          const event = type === "move"
            ? { type: isIn ? "GAINED" : "LOST", claim: claims.at(-1) }
            : type === "RELEASED" || type === "REBUILT"
            ? { type, claim: earlier, members: [member] }
            : { type: isIn ? type : "TICK", member, claim: claims.at(-1) };
          const [next] = transition(rangeOwnership, state, event);
          states.set(key, next);
          assert.equal(ownership.takesWritesTo(key), next.hasTag("writable"));
          assert.ok(next.hasTag("readable") || !ownership.vouchesFor(key));
        }
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});
