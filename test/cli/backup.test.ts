import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { createInvite, createOverlayKey, createRevocation } from "../../src/auth/overlay-key.ts";
import { describeToken } from "../../src/auth/token.ts";
import { apiAt } from "../support/api.ts";
import { Cluster } from "../support/cluster.ts";
import { runCli } from "../support/run-cli.ts";
import { until } from "../support/until.ts";

Deno.test("backing up, restoring, exporting and leaving", async ({ step }) => {
  const key = createOverlayKey();
  await using cluster = await Cluster.of(0, { key });
  const folder = cluster.folder();
  const at = (name) => join(folder, name);
  let peer = await cluster.addPeer("--data", at("data"));
  const run = (...args) => runCli(peer.api, args, { env: { COPPICE_TOKEN: cluster.token } });
  const revoked = createInvite(key);
  await peer.post("/api/revoke", { revocation: createRevocation(key, describeToken(revoked).id) });

  await step("a backup under writes restores whole, with the identity and the revocations", async () => {
    let [batches, isWriting] = [0, true];
    const writing = (async () => {
      for (; isWriting; batches++) await peer.register(["a", "b", "c"].map((part) => `w/${batches}/${part}`));
    })();
    const before = await until(() => batches > 5 && batches);
    const backup = await run("backup", at("backup"), "--json");
    isWriting = false;
    await writing;
    assert.equal(backup.code, 0, backup.stderr);
    assert.equal(statSync(at("backup")).mode & 0o777, 0o600);
    assert.deepEqual(readdirSync(at("data")).filter((name) => name.startsWith("snapshot")), []);

    // Nothing but the backup remembers the revocation.
    await Promise.all([peer.kill(), cluster.signaling.kill()]);
    const [restore] = await Promise.all([
      run("restore", at("backup"), "--data", at("new")),
      cluster.startSignaling(),
    ]);
    assert.equal(restore.code, 0, restore.stderr);
    const { id } = peer;
    peer = await cluster.addPeer("--data", at("new"));
    const { records } = await peer.find({ prefix: "w/" });
    assert.deepEqual(JSON.parse(backup.stdout), { peer: id, records: records.length });
    assert.equal(peer.id, id);
    assert.ok(records.length >= 3 * before);
    const saved = new Set(records.map(({ name }) => Number(name.split("/")[1])));
    assert.deepEqual([saved.size, Math.max(...saved) + 1], [records.length / 3, records.length / 3]);
    await assert.rejects(apiAt(peer.api, revoked).get("/api/status"), /revoked/);
  });

  await step("a backup needs the data folder, and replaces nothing but a backup", async () => {
    writeFileSync(at("notes"), "precious");
    const elsewhere = await run("backup", at("other"), "--data", folder);
    const over = await run("backup", at("notes"));
    assert.deepEqual([elsewhere.code, over.code, existsSync(at("other"))], [2, 2, false]);
    assert.match(elsewhere.stderr, /cannot read the peer's data folder.*never sent/);
    assert.match(over.stderr, /not an earlier backup/);
  });

  await step("a bad file, or a folder that is not empty, is refused and leaves nothing", async () => {
    const whole = readFileSync(at("backup"));
    writeFileSync(at("cut"), whole.subarray(0, -1));
    writeFileSync(at("flipped"), whole.toString("latin1").replaceAll("w/1/a", "w/1/z"), "latin1");
    const foreign = new DatabaseSync(at("foreign"));
    foreign.exec("CREATE TABLE other (x)");
    foreign.close();
    const causes = {
      cut: /truncated/,
      flipped: /checksum/,
      foreign: /not a Coppice/,
      notes: /not a Coppice backup/,
    };
    for (const [file, cause] of Object.entries(causes)) {
      const { code, stderr } = await run("restore", at(file), "--data", at("none"));
      assert.match(stderr, cause);
      assert.deepEqual([code, existsSync(at("none"))], [2, false]);
    }
    assert.match((await run("restore", at("backup"), "--data", at("data"))).stderr, /is not empty/);
    assert.match((await run("backup", at("foreign"))).stderr, /not an earlier backup/);
    assert.equal((await run("backup", at("flipped"))).code, 0, "an earlier backup is replaced");
  });

  await step("an export spells out the owner's host for a service that has only a port", async () => {
    await peer.register([{ name: "x/bare" }, { name: "x/port", endpoint: ":80" }]);
    const { stdout, stderr } = await run("export", "x/");
    assert.match(stderr, /warning: in 1 endpoint that host is a loopback address/);
    assert.deepEqual(JSON.parse(stdout).map(({ endpoint }) => endpoint), [null, "127.0.0.1:80"]);
  });

  await step("a peer that leaves takes even lasting records with it, and is not waited for", async () => {
    const other = await cluster.addPeer();
    await peer.register([{ name: "lasting", linger: "1h" }]);
    assert.equal((await run("leave")).code, 0);
    assert.equal((await peer.finished).code, 0);
    await cluster.untilMembers(1, [other]);
    assert.deepEqual((await other.find({ critical: true })).records, []);
    assert.deepEqual((await other.get("/api/warnings")).filter(({ check }) => check === "stopped"), []);
  });
});
