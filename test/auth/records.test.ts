import assert from "node:assert/strict";
import { attachmentOf, callsOf, linksOf, ownerOf, runtimeOf } from "../../src/lab/internals.ts";
import { createInvite, createOverlayKey, createRevocation } from "../../src/platform/entries/server.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { LOOKUP, SCAN } from "../../src/registry/home/scan.ts";
import { packRecords } from "../../src/registry/model/record-batch.ts";
import { WRITE } from "../../src/registry/home/writes.ts";
import { someNames } from "../support/names.ts";
import { until } from "../support/until.ts";

const key = createOverlayKey();
const endpointsOf = async (peer, name) =>
  (await peer.lookup(name, { view: false })).records.map(({ endpoint }) => endpoint);
const hostOf = (peers, name) => peers.find(({ core }) => core.registry.ownership.isHomeTo(name));

Deno.test("records in a keyed overlay", async ({ step }) => {
  const errors = [];
  const log = (level, event, fields) => level === "error" && errors.push(`${event} ${fields.stack}`);
  await using overlay = await startOverlay({ key, peers: 0, indexes: ["os"] });
  const [owner, reader, rogue] = [
    await overlay.join({ log }),
    await overlay.join({ log }),
    await overlay.join({ log }),
  ];
  const guest = await overlay.joinAsGuest({ log });
  const ownRecord = (peer, name) => ownerOf(peer).records(peer.id, name)[0];
  const writeAs = (peer, change, name) =>
    callsOf(peer).call(
      hostOf(overlay.peers, name).id,
      WRITE,
      { puts: [], drops: [], ...change },
      5000,
    );

  await step("carry proofs that hold for every place in a batch, and in an index", async () => {
    const names = someNames(150).sort();
    await owner.register(names.map((name) => ({ name, attrs: { os: "linux" } })));
    await guest.register({
      name: "~guest",
      endpoint: "guest:1",
      attrs: { os: "linux" },
      ttl: "1h",
      linger: "1m",
    });
    for (const peer of [reader, guest]) {
      const { records, complete } = await peer.find({ where: ["os=linux"] });
      assert.deepEqual([complete, records.map(({ name }) => name)], [true, [...names, "~guest"]]);
      assert.equal(records[0].proof, undefined);
      assert.match((await peer.find({ name: names[0], proofs: true })).records[0].proof.path, /^[\w-]+$/);
    }
  });

  await owner.register({ name: "db", endpoint: "real:5432" });
  await until(() => overlay.peers.every(({ core }) => core.registry.isSettled && core.standing().nodes > 50));

  await step("cannot be written or withdrawn by another member", async () => {
    const real = ownRecord(owner, "db");
    const guests = { key: "~guest", owner: guest.id, id: "guest:1" };
    const stranger = overlay.peers.find(({ id }) => id !== attachmentOf(guest).gateway);
    await assert.rejects(async () => await writeAs(rogue, { drops: [real] }, "db"), { code: "forbidden" });
    await assert.rejects(async () => await writeAs(rogue, { puts: [real] }, "db"), { code: "forbidden" });
    await assert.rejects(async () => await writeAs(stranger, { drops: [guests] }, "~guest"), {
      code: "forbidden",
    });
    assert.deepEqual(await endpointsOf(reader, "db"), ["real:5432"]);
    assert.deepEqual(await endpointsOf(reader, "~guest"), ["guest:1"]);
  });

  await step("cannot be forged by their host, or by a guest's gateway", async () => {
    const real = ownRecord(owner, "db");
    const host = hostOf(overlay.peers, "db");
    const calls = callsOf(host);
    await rogue.register({ name: "rogue", endpoint: "forged:1" });
    const theirs = ownRecord(rogue, "rogue");
    const forgeries = [
      { ...real, endpoint: "forged:1" },
      { ...real, proof: undefined },
      { ...real, endpoint: "forged:1", proof: theirs.proof },
      { ...theirs, key: "db" },
      theirs,
    ];
    for (const forged of forgeries) {
      const everything = [{ from: "", to: null }];
      calls.serve(LOOKUP, () => [[forged], 0]);
      calls.serve(
        SCAN,
        () => ({
          records: packRecords([forged]),
          reached: null,
          vouched: everything,
          onward: [],
          lost: 0,
          nodes: 1,
          labels: [],
        }),
      );
      for (const peer of [reader, owner]) {
        assert.partialDeepStrictEqual(await peer.lookup("db", { timeoutMs: 150, view: false }), {
          complete: false,
        });
        assert.deepEqual((await peer.lookup("db", { timeoutMs: 150, view: false })).records, []);
      }
    }
    calls.serve(LOOKUP, (key) => host.core.registry.scanner.lookup(key));
    calls.serve(SCAN, (scan) => host.core.registry.scanner.scan(scan));

    const gateway = overlay.peers.find(({ id }) => id === attachmentOf(guest).gateway).core;
    const honest = await gateway.find({ name: "db", proofs: true });
    const other = await gateway.find({ name: "rogue", proofs: true });
    for (const record of [{ ...honest.records[0], endpoint: "forged:1" }, other.records[0]]) {
      gateway.find = () => Promise.resolve({ ...honest, records: [record] });
      assert.deepEqual(await guest.lookup("db"), { ...honest, records: [], complete: false });
    }
    gateway.find = () => Promise.resolve(honest);
    assert.deepEqual((await guest.find({ name: "db", where: ["os=linux"] })).records, []);
    delete gateway.find;
  });

  await step("are restored when a proof is corrupted", async () => {
    const [node] = runtimeOf(hostOf(overlay.peers, "db")).nodes.labelled("db");
    const [held] = node.records;
    node.records.put({ ...held, proof: { ...held.proof, path: "AAAA" } });
    assert.deepEqual(await endpointsOf(reader, "db"), ["real:5432"]);
  });

  await step("go when their token is revoked, however long their linger", async () => {
    const tokens = [["host", "write"], ["write"]].map((rights) => createInvite(key, { rights }));
    const doomed = [await overlay.join({ token: tokens[0] }), await overlay.join({ token: tokens[1] })];
    for (const peer of doomed) await peer.register({ name: "doomed", linger: "30d" });
    assert.equal((await reader.lookup("doomed")).records.length, 2);
    for (const token of tokens) guest.revoke(createRevocation(key, token));
    await until(async () => (await reader.lookup("doomed")).records.length === 0);
    for (const peer of doomed) {
      await until(() => peer.status.get().lapsed && linksOf(peer).peers().length === 0);
      await assert.rejects(peer.register({ name: "doomed" }), { code: "unauthorized", message: /revoked/ });
      await peer.close();
    }
  });

  await step("outlive a revoked token if their owner can fetch another", async () => {
    for (const rights of [["host", "write"], ["write"]]) {
      const issued = [];
      await using peer = await overlay.join({
        token: () => issued[issued.push(createInvite(key, { rights })) - 1],
      });
      await peer.register({ name: "renewed", endpoint: "here:1" });
      const proofNow = async () => (await reader.find({ name: "renewed", proofs: true })).records[0].proof;
      const before = await proofNow();
      reader.revoke(createRevocation(key, issued[0]));
      await until(async () => (await proofNow()).attestation !== before.attestation);
    }
  });

  assert.deepEqual(errors, []);
});
