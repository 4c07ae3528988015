import assert from "node:assert/strict";
import { countersOf, membersOf } from "../../../../src/lab/internals.ts";
import { startOverlay } from "../../../../src/platform/entries/testing.ts";
import { Project } from "../../../cli/build/project.ts";
import { Cluster } from "../../../support/cluster.ts";
import { DENO_RUN } from "../../../support/run-cli.ts";
import { until } from "../../../support/until.ts";
import { webRtcProcessesOf } from "../../../support/webrtc-process.ts";
import { untilGone } from "../../edge/support.ts";

const here = new Project(import.meta.dirname, {});

Deno.test("the WebRTC process ends with a peer that is killed", async () => {
  await using cluster = await Cluster.of(2, { peerArgs: ["--transport", "webrtc"] });
  const [victim] = cluster.peers;
  const children = webRtcProcessesOf(victim.child.pid);
  assert.equal(children.length, 1);
  await victim.kill();
  await untilGone(children);
});

Deno.test("a peer's own process loads no native addon", { ignore: Deno.build.os !== "linux" }, async () => {
  await using overlay = await startOverlay({ peers: 1, period: "1s" });
  const peer = await overlay.join({ transport: "webrtc" });
  await peer.register({ name: "web", attrs: { text: "long enough for a native decoder ".repeat(100) } });
  await until(async () => (await overlay.peers[0].lookup("web")).records.length === 1);
  assert.deepEqual(Deno.readTextFileSync("/proc/self/maps").match(/\S+\.node$/gm), null);
});

Deno.test("after Ctrl-C to its process group, a peer still says goodbye by WebRTC", async () => {
  await using overlay = await startOverlay({ peers: 0, period: "1s" });
  const witness = await overlay.join({ transport: "webrtc" });
  const command = ["peer", `--join=${overlay.url}`, "--http=0", "--transport=webrtc"];
  await using peer = await here.start(
    /Peer (\w+) has joined/,
    ...[...DENO_RUN, "../../../../src/cli/main.ts", ...command],
  );
  const stateOfPeer = () => membersOf(witness).get(peer.said[1])?.state;
  await until(() => stateOfPeer() === "alive");
  assert.equal(webRtcProcessesOf(peer.pid).length, 1);

  await peer[Symbol.asyncDispose]();
  await until(() => stateOfPeer() === "left");
  assert.equal(countersOf(witness).total("rtc_connections"), 1);
});

Deno.test("without the permission to spawn, join names it, or does without WebRTC", async () => {
  const flags = ["--no-prompt", "--allow-net", "--allow-env", "--allow-read", "--allow-sys", "--allow-ffi"];
  const output = await here.run(Deno.execPath(), "run", ...flags, "without-spawning.ts");
  const { refusal, warnings, found } = JSON.parse(output);
  assert.equal(refusal.code, "unsupported");
  assert.match(refusal.message, /^the WebRTC process did not start .* needs --allow-run/);
  assert.deepEqual(warnings, [["WebRTC is unavailable", { cause: refusal.message }]]);
  assert.equal(found, 1);
});
