/** Lowers limits that would take long to reach, for as long as the result is held by `using`. */
export function lowered(limits, lower) {
  const before = { ...limits };
  Object.assign(limits, lower);
  return { [Symbol.dispose]: () => void Object.assign(limits, before) };
}

export const linkHello = (id, guest = true) => ({
  t: "hello",
  oldest: 1,
  newest: 1,
  card: { id, session: "s", kind: "deno", address: null, links: ["websocket"], guest },
});

export const signalingHello = (id, card = null) => ({ type: "hello", version: 1, id, card });

export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
