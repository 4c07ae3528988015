/** Below the ports that the system hands out by itself, which any process could take before the server has started. */
const FIRST = 12_000;
const SPAN = 10_000;

/** Each port is reserved by a listener `SPAN` above it, which keeps other tests off it until this process ends. */
const reservations = [];

const listenOn = (port) => Deno.listen({ hostname: "127.0.0.1", port });

/** For a server whose address must be known before it starts. Otherwise use port 0. Gives the first of `count` in a row. */
export function freePort(count = 1) {
  const first = FIRST + Math.floor(Math.random() * (SPAN - count));
  try {
    for (let port = first; port < first + count; port++) {
      reservations.push(listenOn(port + SPAN));
      listenOn(port).close();
    }
    return first;
  } catch (error) {
    if (error instanceof Deno.errors.AddrInUse) return freePort(count);
    throw error;
  }
}
