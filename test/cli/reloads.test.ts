import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { describeToken } from "../../src/auth/token.ts";
import { linksOf } from "../../src/lab/internals.ts";
import { join as joinOverlay } from "../../src/platform/entries/server.ts";
import { makeCertificate } from "../api/gate/support.ts";
import { startEdge } from "../platform/edge/support.ts";
import { Cluster } from "../support/cluster.ts";
import { freePort } from "../support/free-port.ts";
import { DENO_RUN } from "../support/run-cli.ts";
import { until } from "../support/until.ts";

const LAUNCH = `import("${import.meta.resolve("../../bin/deno.js")}")
  .then(({ runDeno }) => runDeno(["run", "-A", ...process.argv.slice(1)]))`;

/** Whether a new connection gets a certificate that this authority signed. */
function isSignedBy(ca, port) {
  return new Promise((resolve) => {
    const socket = connect({ host: "127.0.0.1", port, ca }, () => (socket.destroy(), resolve(true)));
    socket.on("error", () => resolve(false));
  });
}

/** Resolves with what it logged, once that has so many lines about reloading. */
function hangUp({ child, output }, lines) {
  const from = output.stderr.length;
  child.kill("SIGHUP");
  const said = () => output.stderr.slice(from);
  return until(() => said().match(/ reload(ed| failed) /g)?.length === lines && said());
}

Deno.test("SIGHUP", async ({ step }) => {
  const key = createOverlayKey();
  await using cluster = await Cluster.of(0, { key });
  const folder = cluster.folder();
  const files = await makeCertificate(folder);
  const tls = ["--tls-cert", files.cert, "--tls-key", files.key];
  const tokenFile = join(folder, "token");
  const issue = (rights, expiresIn, signer = key) => {
    writeFileSync(tokenFile, createInvite(signer, { rights, expiresIn }));
    return describeToken(readFileSync(tokenFile, "utf8"));
  };
  issue(["host", "write"], "1h");
  const port = freePort();
  await using other = await joinOverlay(cluster.url, { token: cluster.token, transport: "websocket" });
  const lost = [];
  linksOf(other).lost.on((id) => lost.push(id));
  cluster.launcher = ["node", "-e", LAUNCH];
  const peer = await cluster.start(
    "peer",
    ...["--join", cluster.url, "--http", "127.0.0.1:0", "--listen", `127.0.0.1:${port}`],
    ...["--token-file", tokenFile, "--transport", "websocket", ...tls],
  );
  cluster.launcher = DENO_RUN;
  const signal = await cluster.start("signal", "--listen", "127.0.0.1:0", ...tls);
  await until(() => linksOf(other).peers().length === 1);
  const ports = [port, ...[peer, signal].map(({ url }) => Number(new URL(url).port))];
  let ca = readFileSync(files.ca, "utf8");
  const allServe = async () =>
    assert.deepEqual(await Promise.all(ports.map((port) => isSignedBy(ca, port))), [true, true, true]);
  const headers = { authorization: `Bearer ${cluster.token}` };
  using firstClient = Deno.createHttpClient({ caCerts: [ca] });
  const watch = await fetch(`${peer.url}/api/watch`, { client: firstClient, headers });
  const metrics = async () => {
    using client = Deno.createHttpClient({ caCerts: [ca] });
    return await (await fetch(`${peer.url}/metrics`, { client, headers })).text();
  };
  let grant;

  await step("takes up a new certificate and token, through the npm launcher too", async () => {
    assert.match(await metrics(), /warnings\{check="token"\} 1/);
    await makeCertificate(folder);
    ca = readFileSync(files.ca, "utf8");
    grant = issue(["host", "write"], "90d");
    assert.equal(await isSignedBy(ca, port), false);
    assert.doesNotMatch(await hangUp(peer, 2) + await hangUp(signal, 1), /failed/);
    await allServe();
    assert.match(await metrics(), /warnings\{check="token"\} 0/);
  });

  await step("keeps what worked when it fails", async () => {
    writeFileSync(files.cert, readFileSync(files.cert).subarray(0, 300));
    assert.match(await hangUp(signal, 1), /reload failed what=certificate/);
    issue(["read", "write"], "1h");
    assert.match(await hangUp(peer, 2), /reload failed what=token.*lacks the right/);
    issue(["host"], "1h", createOverlayKey());
    assert.match(await hangUp(peer, 2), /reload failed what=token.*another overlay/);
    await allServe();
    assert.match(await metrics(), /warnings\{check="reload"\} 2/);
    assert.ok((await metrics()).includes(`token_expiry_timestamp_seconds ${grant.expiresAt / 1000}\n`));
  });

  await step("has dropped no link, nor a watch under the old certificate", async () => {
    await other.register({ name: "afterwards" });
    let events = "";
    for await (const text of watch.body.pipeThrough(new TextDecoderStream())) {
      if ((events += text).includes("afterwards")) break;
    }
    assert.match(events, /afterwards/);
    assert.deepEqual(lost, []);
    assert.equal((await peer.stop()).code, 0);
  });

  await step("does not stop an edge peer", async () => {
    const edge = await startEdge(cluster);
    edge.child.kill("SIGHUP");
    await edge.untilPeriodsPass(2);
    assert.equal((await edge.stop()).code, 0);
  });
});
