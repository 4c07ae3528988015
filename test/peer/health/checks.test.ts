import assert from "node:assert/strict";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { startFronts, startService } from "../../support/fronts.ts";
import { runCli, serve } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

const interval = "20ms";

Deno.test("health checks", async (t) => {
  await using started = await startFronts(2);
  const [a, b] = started.fronts;
  const recordOf = async (name) => (await b.peer.find({ name, critical: true })).records[0];
  const untilCheck = (name, status, output = /./) =>
    until(async () => {
      const [check] = (await recordOf(name)).checks;
      return check.status === status && output.test(check.output ?? "");
    });
  const isFound = async (name) => {
    const [exact, ranged] = [await b.peer.lookup(name), await b.peer.find({ prefix: name })];
    assert.equal(exact.records.length, ranged.records.length);
    return exact.records.length === 1;
  };

  await t.step("an HTTP check takes a record out and puts it back, and watchers see both", async () => {
    await using service = startService();
    const check = { http: service.url, method: "HEAD", headers: { "X-Probe": "1" }, interval };
    await using _ = await a.peer.register({ name: "http", checks: [check] });
    await untilCheck("http", "passing");
    assert.deepEqual([service.requests[0].method, service.requests[0].headers.get("x-probe")], ["HEAD", "1"]);
    const [healthy, all] = [b.peer.watch({ name: "http" }), b.peer.watch({ name: "http", critical: true })];
    const next = async (watch) => {
      const { type, record } = (await watch.next()).value;
      return type === "put" ? record.status : type;
    };
    for (const watch of [healthy, all]) {
      assert.deepEqual([await next(watch), await next(watch)], ["passing", "synced"]);
    }
    const steps = [[429, "warning", "warning"], [500, "delete", "critical"], [204, "passing", "passing"]];
    for (const [code, ...expected] of steps) {
      service.status = code;
      assert.deepEqual([await next(healthy), await next(all)], expected);
      assert.equal(await isFound("http"), code !== 500);
    }
    for (const watch of [healthy, all]) await watch.return();
  });

  await t.step("a TCP check follows its port, and a record that stays critical is removed", async () => {
    const service = startService();
    // A watch misses no status, however briefly it lasts.
    const watch = b.peer.watch({ name: "tcp", critical: true });
    const next = async () => {
      const { type, record } = (await watch.next()).value;
      return type === "put" ? `${record.status}: ${record.checks[0].output}` : type;
    };
    assert.equal(await next(), "synced");
    const check = { tcp: service.host, interval, status: "warning", removeAfter: "1s" };
    await a.peer.register({ name: "tcp", checks: [check] });
    await untilCheck("tcp", "passing");
    await service[Symbol.asyncDispose]();
    const seen = [];
    while (seen.at(-1) !== "delete") seen.push(await next());
    // A probe that is under way as the port closes is reset.
    assert.match(seen.join(), /passing: connected,critical: [^,]*(refused|reset)[^,]*,delete$/i);
    await watch.return();
  });

  await t.step("a probe that gets no answer in time is critical", async () => {
    const release = Promise.withResolvers();
    await using slow = serve(() => release.promise.then(() => new Response()));
    await using _ = await a.peer.register({ name: "slow", checks: [{ http: slow.api, timeout: "30ms" }] });
    await untilCheck("slow", "critical", /no answer within 30ms/);
    release.resolve();
  });

  await t.step("a status changes only after as many probes in a row as were asked for", async () => {
    const codes = [500, 500, 200, 500, 500, 500, 200, 500, 200, 200];
    const seen = [];
    await using service = serve(() => {
      seen.push(a.peer.core.health.records()[0].checks[0].status[0]);
      return new Response(null, { status: codes.shift() ?? 200 });
    });
    const check = {
      http: service.api,
      interval,
      status: "passing",
      failuresBeforeCritical: 3,
      successesBeforePassing: 2,
    };
    await using _ = await a.peer.register({ name: "streak", checks: [check] });
    await until(() => seen.length > 10);
    assert.equal(seen.slice(0, 11).join(""), "ppppppccccp");
  });

  await t.step("a TTL check needs reports, and a renewal of the record is not one", async () => {
    const service = await a.peer.register({ name: "ttl", checks: [{ ttl: "1h" }] });
    assert.equal(await isFound("ttl"), false);
    assert.deepEqual(await a.request("PUT", "/api/health", { name: "ttl" }), { updated: 1 });
    await service.renew();
    assert.equal(await isFound("ttl"), true);
    const lapsing = await a.peer.register({ name: "lapsing", checks: [{ ttl: "1s" }] });
    await lapsing.report();
    await until(async () => (await lapsing.renew(), !await isFound("lapsing")));
    await untilCheck("lapsing", "critical", /no report within 1s/);
    await assert.rejects(b.request("PUT", "/api/health", { name: "ttl" }), { status: 404 });
  });

  await t.step("a change of status does not renew the record's own ttl", async () => {
    await a.peer.register({ name: "brief", ttl: "300ms", checks: [{ ttl: "1h" }] });
    let beats = 0;
    const beat = () => a.request("PUT", "/api/health", { name: "brief", output: String(beats++) });
    await until(() => beat().then(() => false, ({ status }) => status === 404));
  });

  await t.step("maintenance hides a record that has no checks", async () => {
    await a.register(["plain"]);
    await a.request("PUT", "/api/maintenance", { name: "plain", reason: "disk" });
    assert.deepEqual([await isFound("plain"), (await recordOf("plain")).maintenance], [false, "disk"]);
    await a.request("DELETE", "/api/maintenance", { name: "plain" });
    assert.equal(await isFound("plain"), true);
  });

  await t.step(
    "checks come back with their records after a restart, and no result undoes a withdrawal",
    async () => {
      await using service = startService();
      const data = await Deno.makeTempDir();
      const before = await started.overlay.join({ data });
      await before.register({ name: "kept", checks: [{ http: service.url, interval }] });
      await untilCheck("kept", "passing");
      await before.register({ name: "raced", checks: [{ ttl: "1h" }] });
      const raced = { key: "raced", owner: before.id, id: "raced" };
      await Promise.all([before.deregister("raced"), before.core.health.report(raced, "1", "passing")]);
      await before.close();

      const after = await started.overlay.join({ data });
      assert.deepEqual([await isFound("kept"), await recordOf("raced")], [true, undefined]);
      service.status = 503;
      await untilCheck("kept", "critical", /HTTP 503/);
      await after.close();
      await Deno.remove(data, { recursive: true });
    },
  );

  await t.step("register --check runs the check, and export keeps it", async () => {
    await using service = startService();
    const args = [
      "register",
      "cli",
      service.host,
      "--check",
      service.url,
      "--check-interval",
      "20ms",
      "--linger",
      "1h",
    ];
    assert.equal((await runCli(a.api, args)).code, 0);
    await untilCheck("cli", "passing");
    service.status = 500;
    await untilCheck("cli", "critical");
    const [{ checks, linger }] = JSON.parse((await runCli(b.api, ["export", "cli"])).stdout);
    assert.deepEqual([checks, linger], [
      [{ id: "1", http: service.url, interval: 20, timeout: 5000 }],
      3_600_000,
    ]);
    await a.peer.deregister("cli");
  });

  await t.step("a program reports to its own TTL checks through the library", async () => {
    const service = await a.peer.register({ name: "own", checks: [{ ttl: "1h" }] });
    await service.report();
    assert.ok(await isFound("own"));
    await service.report("critical", { output: "no disk" });
    assert.deepEqual([await isFound("own"), (await recordOf("own")).checks[0].output], [false, "no disk"]);
    await assert.rejects(service.report("fine"), { code: "bad_input" });
    await service.withdraw();
    await assert.rejects(service.report(), { code: "not_found" });
  });

  await t.step("a bad check is refused with its cause", async () => {
    const refusals = [
      [{ args: ["true"] }, "unsupported", /script checks/],
      [{}, "bad_input", /exactly one of/],
      [{ tcp: "db", interval }, "bad_input", /host:port/],
      [{ http: "file:///a" }, "bad_input", /takes a URL/],
      [{ ttl: "1s", intervl: "1s" }, "bad_input", /intervl/],
      [{ ttl: "30d" }, "bad_input", /to 24d/],
    ];
    for (const [check, code, message] of refusals) {
      await assert.rejects(a.peer.register({ name: "bad", checks: [check] }), { code, message });
    }
  });
});

Deno.test("a platform that cannot probe says so when the check is registered", async () => {
  const simulation = await Simulation.of(1, { seed: 1 });
  const refusals = [
    [{ grpc: "127.0.0.1:1" }, /cannot make GRPC checks/],
    [{ http: "https://127.0.0.1:1", tlsSkipVerify: true }, /cannot change a check's TLS/],
  ];
  for (const [check, message] of refusals) {
    await assert.rejects(simulation.peers[0].register({ name: "web", checks: [check] }), {
      code: "unsupported",
      message,
    });
  }
});
