/** What the tools are tried on: a keyed overlay of two processes. Services register with one, and tools ask the other. */
import assert from "node:assert/strict";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { Cluster } from "../../test/support/cluster.ts";
import { consulAt } from "../../test/support/consul.ts";
import { startService } from "../../test/support/fronts.ts";

const CHECK_INTERVAL = "100ms";

export async function startStage(...peerArgs) {
  const key = createOverlayKey();
  const cluster = await Cluster.of(0, { key });
  try {
    const start = (name) => cluster.addPeer("--name", name, "--dns", "127.0.0.1:0", ...peerArgs);
    const [owner, asked] = await Promise.all(["owner", "asked"].map(start));
    await cluster.untilMembers(2);
    return {
      cluster,
      owner,
      asked,
      agent: consulAt(owner.api, cluster.token),
      readToken: createInvite(key, { rights: ["read"] }),
      dnsPort: dnsPortOf(asked),
      [Symbol.asyncDispose]: () => cluster[Symbol.asyncDispose](),
    };
  } catch (error) {
    await cluster[Symbol.asyncDispose]();
    throw error;
  }
}

export function dnsPortOf(peer) {
  return Number(/DNS at .*:(\d+)/.exec(peer.output.stdout)[1]);
}

/**
 * Takes one more instance through its life, and waits at each turn for the tool to follow. It goes on serving to the
 * end, so that only discovery can tell the tool. Prints how long the tool took, which no test may depend on.
 */
export async function followInstance({ agent }, tool, service, isInUse) {
  await using backend = startService("newcomer");
  await using health = startService();
  const Check = { HTTP: health.url, Interval: CHECK_INTERVAL };
  const turns = [
    [
      "comes",
      true,
      () => agent.put("/agent/service/register", { ID: "newcomer", Port: backend.port, Check, ...service }),
    ],
    ["fails", false, () => health.status = 500],
    ["recovers", true, () => health.status = 200],
    ["goes", false, () => agent.put("/agent/service/deregister/newcomer")],
  ];
  assert.equal(await isInUse(backend), false);
  const lags = [];
  for (const [turn, expected, act] of turns) {
    const startedAt = performance.now();
    await act();
    await tool.until(async () => await isInUse(backend) === expected);
    lags.push(`${turn} ${Math.round(performance.now() - startedAt)} ms`);
  }
  console.log(lags.join(", "));
}
