/** The commands that ask and verify, against peer processes whose period is too long for a sweep to help. */
import assert from "node:assert/strict";
import { Cluster } from "../support/cluster.ts";
import { someNames } from "../support/names.ts";
import { namesIn, sorted } from "../support/readers.ts";
import { runCli, startCli } from "../support/run-cli.ts";
import { PATIENCE_MS, until } from "../support/until.ts";

Deno.test("the commands that ask", async ({ step }) => {
  await using cluster = await Cluster.of(3, {
    period: "60s",
    signalArgs: ["--index", "os,cores"],
    peerArgs: ["--allow-chaos", "--log-format", "json"],
  });
  const [owner, asked] = cluster.peers;
  const names = sorted(someNames(3000));
  const attrsAt = (at) => at % 100 === 0 ? { os: "linux", cores: at / 100 } : {};
  await owner.register(names.map((name, at) => ({ name, attrs: attrsAt(at) })));
  const run = (...args) => runCli(asked.api, args);
  const json = async (...args) => JSON.parse((await run(...args, "--json")).stdout);
  const results = ({ checks }) => Object.fromEntries(checks.map(({ check, result }) => [check, result]));

  await step("find takes a range and a limit, and explains its way through an index", async () => {
    const range = await json("find", "--from", names[10], "--to", names[2000], "--limit", "1500");
    assert.deepEqual(namesIn(range), names.slice(10, 1510));
    const { code, stdout, stderr } = await run("find", "--where", "cores>=28", "--where", "os", "--explain");
    const shown = stdout.trim().split("\n").slice(1).map((line) => line.split(" ")[0]);
    assert.deepEqual([code, shown], [0, [names[2800], names[2900]]]);
    assert.match(stderr, /^Visited 1?\d nodes in .* through the index of "cores"/);
  });

  await step("complete says when it has cut its list short", async () => {
    const { stdout, stderr } = await run("complete", "");
    assert.deepEqual(stdout.trim().split("\n"), names.slice(0, 1000));
    assert.match(stderr, /raise --limit/);
    assert.deepEqual(await run("complete", "none"), { code: 1, stdout: "", stderr: "" });
  });

  await step("watch shows a change of status", async () => {
    await owner.register([{ name: "job", checks: [{ ttl: "1h", status: "passing" }] }]);
    await using watch = startCli(asked.api, ["watch", "job"]);
    await until(() => watch.output.stdout.includes("synced"));
    await owner.request("PUT", "/api/health", { name: "job", status: "warning" });
    await owner.request("DELETE", "/api/records", { name: "job" });
    await until(() => watch.output.stdout.includes("delete"));
    assert.match(watch.output.stdout, /^put +job +\[passing\]\nsynced.*\nput +job +\[warning\]\ndelete +job/);
  });

  await step("verify, --verify and doctor pass a sound tree", async () => {
    assert.match((await run("verify")).stdout, /^The tree is correct: [\d,]+ nodes on 3 peers/);
    assert.equal((await json("find", "ab", "--verify")).verified, true);
    assert.deepEqual(new Set(Object.values(results(await json("doctor")))), new Set(["ok"]));
  });

  await step("they fail a scrambled one, which repair mends", async () => {
    await owner.post("/api/chaos/hold", { for: "10m" });
    await owner.post("/api/chaos", { fault: "scramble", share: 1, seed: 1 });
    const [verify, find, doctor] = await Promise.all([
      run("verify"),
      run("find", "ab", "--verify", "--timeout", "500ms", "--json"),
      run("doctor"),
    ]);
    assert.deepEqual([verify.code, doctor.code, JSON.parse(find.stdout).verified], [1, 1, false]);
    assert.match(verify.stdout, /^The tree is damaged: [\d,]+ faults.*\nLABEL +PEER +KIND +PROBLEM/);
    assert.match(doctor.stdout, /^failed +tree +damaged.*\n.*coppice repair/m);

    const report = await json("repair", "--timeout", `${2 * PATIENCE_MS}ms`);
    assert.ok(report.correct && report.foundCount > names.length && report.changed.reattached > 0);
    assert.deepEqual(await asked.flaws(), []);
    assert.deepEqual(namesIn(await asked.find({})), names);
  });

  await step("the peers have logged one JSON object on each line, from the level info up", () => {
    const lines = cluster.peers.flatMap(({ output }) => output.stderr.split("\n").slice(0, -1));
    const entries = lines.map((line) => JSON.parse(line));
    assert.ok(
      entries.some(({ level, event, peer }) => level === "info" && event === "member joined" && peer),
    );
    assert.ok(entries.some(({ level, status }) => level === "warn" && status === "warning"));
    assert.ok(entries.every(({ time, level }) => Date.parse(time) > 0 && level !== "debug"));
  });

  await step("doctor says what to do when signaling has stopped", async () => {
    await cluster.signaling.stop();
    await until(async () => !(await asked.get("/api/status")).signaling);
    const report = await json("doctor");
    assert.deepEqual([report.healthy, results(report).signaling, results(report).tree], [
      false,
      "failed",
      "ok",
    ]);
    assert.match(report.checks.find(({ check }) => check === "signaling").advice, /coppice signal/);
  });
});
