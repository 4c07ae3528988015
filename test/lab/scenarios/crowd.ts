/** A program: `crowd.ts URL NAME…` runs a relay-only peer of each name, until its standard input closes. */
import { join } from "../../../src/platform/entries/server.ts";

const [url, ...names] = Deno.args;
const orphaned = Deno.stdin.readable.pipeTo(new WritableStream()).then(() => Deno.exit());
for (const name of names) await join(url, { name, transport: "relay", allowChaos: true });
await orphaned;
