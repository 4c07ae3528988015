import assert from "node:assert/strict";
import { freePort } from "../../support/free-port.ts";
import type { Project } from "./project.ts";

const PROGRAM = `
import { CoppiceError, createInvite, createOverlayKey, join, type ServiceRecord } from "coppice";
import { simulate } from "coppice/simulator";
import { startOverlay } from "coppice/testing";

const key = createOverlayKey();
const overlay = await startOverlay({ peers: 2, key });
const peer = await join(overlay.url, { name: "mine", token: createInvite(key) });
const changes = peer.watch({ prefix: "db/" });
await overlay.peers[0].register({ name: "db/main", endpoint: "127.0.0.1:5432", ttl: "1m" });
for await (const change of changes) if (change.type === "put") break;
const records: readonly ServiceRecord[] = (await peer.find({ prefix: "db/" })).records;

const byWebRtc = await overlay.join({ transport: "webrtc" });
const links = (await byWebRtc.peers()).map(({ link }) => link);
const { complete } = await byWebRtc.lookup("db/main");

await overlay.peers[1].register({ name: "echo", fetch: (request) => new Response(request.body) });
await overlay.peers[1].register({ name: "echo", endpoint: "127.0.0.1:${freePort()}", weight: 1000 });
const pool = await peer.pool("echo");
const echoed = await (await pool.fetch("/", { method: "POST", body: "tea" })).text();

// @ts-expect-error: the types are real ones, so this is caught.
const error = await overlay.peers[0].register({ name: 5 }).catch((error: unknown) => error);
console.log(echoed, records[0].endpoint, complete, links.includes("webrtc"), error instanceof CoppiceError && error.code);
await peer.close();
await overlay.close();

await simulate({ peers: 2 }, async ({ peers: [owner, reader], sleep }) => {
  await owner.register({ name: "brief", ttl: "20s" });
  const before = await reader.lookup("brief");
  await sleep("30s");
  console.log(before.records.length, (await reader.lookup("brief")).records.length);
});
`;

const COMPILER_OPTIONS = { strict: true, target: "es2022", module: "nodenext", types: [] };

/** The program must also end by itself: a closed peer leaves nothing that keeps a process alive. */
export async function checkLibrary(project: Project): Promise<void> {
  project.write({
    "main.ts": PROGRAM,
    "tsconfig.json": JSON.stringify({ compilerOptions: COMPILER_OPTIONS, files: ["main.ts"] }),
  });
  await project.run("npx", "tsc");
  const expected = "tea 127.0.0.1:5432 true true bad_input\n1 0\n";
  assert.equal(await project.run("node", "main.js"), expected);
  assert.equal(await project.run("npx", "deno", "run", "-A", "--check", "main.ts"), expected);
}
