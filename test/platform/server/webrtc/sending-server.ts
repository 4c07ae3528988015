/** A server that sends as fast as it can to each tab that calls it. It prints the address of its HTTP API. */
import { setImmediate } from "node:timers/promises";
import { linksOf } from "../../../../src/lab/internals.ts";
import { ApiServer } from "../../../../src/platform/deno/api-server.ts";
import { join } from "../../../../src/platform/entries/server.ts";

const peer = await join(Deno.args[0], { transport: "webrtc" });
const links = linksOf(peer);

/** On the link itself, since a channel would gather them into a few frames. */
async function sendUntilClosed(tab) {
  for (const link = links.to(tab); link && link === links.to(tab); await setImmediate()) {
    for (let i = 0; i < 200; i++) link.send({ t: "burst" });
  }
}

await peer.register({ name: "burst", onConnect: (channel) => channel.on("message", sendUntilClosed) });
const api = new ApiServer({ host: "127.0.0.1", port: 0 });
api.serve(peer);
console.log(api.url);
