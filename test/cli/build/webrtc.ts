import assert from "node:assert/strict";
import { join } from "node:path";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { until } from "../../support/until.ts";
import type { Project } from "./project.ts";

/** It prints the kinds of its links, or why it could not join. */
const PROGRAM = `
import { join } from "coppice";

join(process.argv[2], { transport: "webrtc" }).then(async (peer) => {
  console.log((await peer.peers()).map(({ link }) => link).sort().join());
  await peer.close();
}, ({ code, message }) => console.log(code + ": " + message));
`;

const NO_ICE_SERVERS = { stun: [], turn: [] };

export async function checkCommandWebRtc(project: Project): Promise<void> {
  await using overlay = await startOverlay({ peers: 1, period: "1s", ...NO_ICE_SERVERS });
  const args = ["peer", `--join=${overlay.url}`, "--http=0", "--transport=webrtc"];
  await using _peer = await project.start(/has joined/, "npx", "coppice", ...args);
  await until(async () => (await overlay.peers[0].peers()).some(({ link }) => link === "webrtc"));
}

export async function checkBundledWebRtc(project: Project): Promise<void> {
  await using overlay = await startOverlay({ peers: 1, period: "1s", ...NO_ICE_SERVERS });
  const bytes = await bundle({
    stdin: { contents: PROGRAM, resolveDir: project.folder },
    platform: "node",
    banner: { js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);' },
  });
  project.write({ "bundled/main.js": new TextDecoder().decode(bytes) });
  const run = () => project.run("node", "bundled/main.js", overlay.url);
  assert.match(await run(), /^unsupported: .*copy coppice-webrtc\.cjs beside it/);

  const [from, to] = ["node_modules/coppice/dist/lib", "bundled"]
    .map((folder) => join(project.folder, folder, "coppice-webrtc.cjs"));
  Deno.copyFileSync(from, to);
  assert.equal(await run(), "self,webrtc\n");
}

export async function checkMissingAddon(project: Project): Promise<void> {
  project.write({ "link.js": PROGRAM });
  const addon = join(project.folder, "node_modules/@roamhq/wrtc");
  using restore = new DisposableStack();
  Deno.renameSync(addon, `${addon}-away`);
  restore.defer(() => Deno.renameSync(`${addon}-away`, addon));
  for (const runtime of [["node"], ["npx", "deno", "run", "-A"]]) {
    assert.match(
      await project.run(...runtime, "link.js", "http://127.0.0.1:1"),
      /^unsupported: WebRTC needs the optional package @roamhq\/wrtc/,
    );
  }
}
