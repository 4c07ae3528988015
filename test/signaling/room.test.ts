import assert from "node:assert/strict";
import { Room } from "../../signaling/room.ts";

Deno.test("a room finds its members without looking at its guests", () => {
  const room = new Room();
  let looks = 0;
  const member = { id: "member", card: new Uint8Array(1) };
  const guest = {
    id: "guest",
    get card() {
      return (looks++, null);
    },
  };
  for (const peer of [member, guest]) room.admit(peer);
  looks = 0;
  assert.deepEqual([room.members(), room.size, looks], [[member], 2, 0]);
});

Deno.test("a peer counts as what it last said that it is, and only once", () => {
  const room = new Room();
  const first = { id: "a", card: new Uint8Array(1), end: () => room.remove(first) };
  const second = { ...first };
  for (const peer of [first, second]) room.admit(peer);
  room.remove(first);
  assert.equal(room.get("a"), second);
  assert.deepEqual(room.members().map((peer) => peer === second), [true]);
  room.admit(Object.assign(second, { card: null }));
  assert.deepEqual([room.members(), room.size], [[], 1]);
});
