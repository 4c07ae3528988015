/** Over two minutes: too long for `deno task test`. */
import assert from "node:assert/strict";
import { join } from "../../../src/platform/entries/server.ts";
import { Cluster } from "../../support/cluster.ts";
import { startCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";
import { example } from "./support.ts";

function startCrowd(url, names) {
  const args = ["run", "-A", `${import.meta.dirname}/crowd.ts`, url, ...names];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped" }).spawn();
  return { [Symbol.asyncDispose]: () => child.stdin.close().then(() => child.status) };
}

Deno.test("thirty peers from one address, by relay only, finish a scenario with a third of them paused", async () => {
  await using stack = new AsyncDisposableStack();
  // All thirty share one machine. At a shorter period they can saturate two cores, and healing then measures those.
  const peerArgs = ["--transport", "relay", "--allow-chaos"];
  const cluster = stack.use(await Cluster.of(1, { period: "3s", peerArgs }));
  const [observer] = cluster.peers;
  for (let crowd = 1; crowd <= 4; crowd++) {
    stack.use(startCrowd(cluster.url, [..."abcdefg"].map((letter) => `peer-${crowd}${letter}`)));
    await cluster.untilMembers(1 + 7 * crowd);
  }
  const add = async (name) => stack.use(await join(cluster.url, { name, transport: "relay" }));
  const leaver = await add("leaver");
  await cluster.untilMembers(30);

  const page = `${cluster.folder()}/report.html`;
  const run = stack.use(
    startCli(observer.api, ["chaos", "run", example("sleeping-peers.yaml"), "--json", "--report", page]),
  );
  await until(async () => (await observer.get("/api/status")).peers === 20, {
    timeoutMs: 120_000,
    everyMs: 100,
  });
  const links = new Set((await observer.get("/api/peers")).map(({ link }) => link));
  await Promise.all([leaver.close(), add("latecomer")]);

  const { code, stdout, stderr } = await run.finished;
  const { checks, peers, strikes: [pause], membership, lookups } = JSON.parse(stdout || assert.fail(stderr));
  console.log(checks, lookups);
  assert.equal(code, 0);
  assert.deepEqual([peers.length, pause.peers.length], [30, 10]);
  assert.deepEqual(links.difference(new Set(["self", "none"])), new Set(["relay"]));

  const changes = (planned) =>
    membership.filter((one) => one.planned === planned).map(({ peer, change }) => `${peer} ${change}`).sort();
  assert.deepEqual(changes(true), pause.peers.flatMap((peer) => [`${peer} lost`, `${peer} returned`]).sort());
  assert.deepEqual(changes(false), ["latecomer joined", "leaver left"]);
  assert.match(Deno.readTextFileSync(page), /<title>latecomer joined<[^]*Unplanned joins and departures/);
});
