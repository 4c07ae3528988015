/**
 * The same seeded calls go to `consul agent -dev` and to a peer, and after each write their answers are compared.
 * Whatever is evened out here is among the differences in docs/consul.md. `SEEDS=50` runs more.
 */
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import ipaddr from "ipaddr.js";
import { createOverlayKey } from "../../src/auth/overlay-key.ts";
import { seededRandom } from "../../src/base/random.ts";
import { Cluster } from "../../test/support/cluster.ts";
import { consulAt } from "../../test/support/consul.ts";
import { dnsAt, offering } from "../../test/support/dns.ts";
import { freePort } from "../../test/support/free-port.ts";
import { until } from "../../test/support/until.ts";
import {
  NODE,
  randomAgentReads,
  randomQueries,
  randomQuestions,
  randomWrite,
} from "../support/discovery-calls.ts";
import { startProgram } from "../support/programs.ts";
import { dnsPortOf } from "../support/stage.ts";

const SEEDS = Number(Deno.env.get("SEEDS") ?? 3);
const WRITES = 60;
const PATIENCE = { timeoutMs: 10_000 };

const LEFT_OUT = [
  // Raft's and the service mesh's.
  ...["CreateIndex", "ModifyIndex", "ContentHash", "Proxy", "Connect", "ServiceProxy", "ServiceConnect"],
  ...["Definition", "consul-network-segment"],
  // A server is itself a service, by this id and name.
  "consul",
];

/** In one order, with nothing for null or empty, and without what only one side has. */
function evenedOut(value) {
  if (Array.isArray(value)) {
    const items = value.filter((item) => item?.Service !== "consul").map(evenedOut);
    return items.length > 0
      ? items.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)))
      : undefined;
  }
  if (typeof value !== "object" || value === null) return value === "" || value === null ? undefined : value;
  const fields = { ...value };
  if (typeof fields.Node === "string" && "Address" in fields) delete fields.ID;
  if (fields.CheckID === "serfHealth") delete fields.Output;
  // Consul 1.7 has no Datacenter on a service, and no Type under /agent/health.
  if ("Port" in fields) delete fields.Datacenter;
  if (fields.AggregatedStatus) fields.Checks = fields.Checks?.map(({ Type: _, ...check }) => check);
  const entries = Object.keys(fields).sort().filter((field) => !LEFT_OUT.includes(field))
    .map((field) => [field, evenedOut(fields[field])]).filter(([, inner]) => inner !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Errors have other words, and Consul 1.7 gives 500 for most. A body of checks may come with any status. */
function outcomeOf({ status, body }) {
  const isError = status >= 400 && typeof body === "string" && ![429, 503].includes(status);
  return isError ? { error: true } : { status, body: evenedOut(body) };
}

/** An SRV record's target is only a way to its address. */
function meaningOf({ rcode, answers, additionals }) {
  const spelled = (address) => ipaddr.parse(address).toString();
  const data = answers.map(({ type, data }) => {
    if (type !== "SRV") return type === "TXT" ? String(data) : spelled(data);
    const address = additionals.find(({ name, type }) => name === data.target && type !== "TXT").data;
    return `${data.priority} ${data.weight} ${spelled(address)} ${data.port}`;
  });
  return { rcode, data: [...new Set(data)].filter((one) => one !== "consul-network-segment=").sort() };
}

function startConsul(folder) {
  const [http, dns, serf_lan, server] = [0, 1, 2, 3].map(() => freePort());
  const config = {
    node_name: NODE,
    node_meta: { rack: "7" },
    disable_update_check: true,
    bind_addr: "127.0.0.1",
    ports: { http, dns, serf_lan, server, serf_wan: -1, grpc: -1 },
    connect: { enabled: false },
    check_update_interval: "0s",
    // It counts a blocking query that its client has left until the wait is over.
    limits: { http_max_conns_per_client: 100_000 },
    log_level: "err",
  };
  Deno.writeTextFileSync(`${folder}/consul.json`, JSON.stringify(config));
  const agent = startProgram("consul", { args: ["agent", "-dev", "-config-file", `${folder}/consul.json`] });
  return { ...agent, ...consulAt(`http://127.0.0.1:${http}`), ask: dnsAt(dns) };
}

/** Starts a blocking query. Once the write has settled, `woke` says whether that ended it. */
async function block(side, path) {
  const before = await side.call("GET", path);
  if (before.status !== 200) return undefined;
  const leaving = new AbortController();
  const blocked = side.call(
    "GET",
    `${path}${path.includes("?") ? "&" : "?"}index=${before.index}&wait=1m`,
    undefined,
    leaving.signal,
  );
  let hasEnded = false;
  blocked.then(() => hasEnded = true, () => {});
  return {
    before: outcomeOf(before),
    hasMoved: async () => (await side.call("GET", path)).index !== before.index,
    async woke(isExpected) {
      if (isExpected) await until(() => hasEnded, { everyMs: 2, ...PATIENCE }).catch(() => {});
      const woke = hasEnded;
      leaving.abort();
      await blocked.catch(() => {});
      return woke;
    },
  };
}

Deno.test("a peer answers as Consul does", async ({ step }) => {
  const peerArgs = ["--name", NODE, "--node-meta", "rack=7", "--dns", "127.0.0.1:0"];
  await using cluster = await Cluster.of(1, { key: createOverlayKey(), peerArgs });
  await using consul = startConsul(cluster.folder());
  await consul.until(async () => (await consul.get("/catalog/nodes?node-meta=rack:7")).length === 1);
  const [peer] = cluster.peers;
  const sides = [{ ...consulAt(peer.api, cluster.token), ask: dnsAt(dnsPortOf(peer)) }, consul];
  const onBoth = (work) => Promise.all(sides.map(work));
  const tally = { answers: 0, bothWoke: 0, neitherWoke: 0, onlyConsulWoke: 0 };

  /** The peer must be right at once. Consul's agent may take a moment to tell its catalog. */
  async function compare(read) {
    const ours = await read(sides[0]);
    let theirs;
    await until(async () => isDeepStrictEqual(ours, theirs = await read(consul)), PATIENCE)
      .catch(() => {});
    assert.deepEqual(ours, theirs);
    tally.answers++;
    return ours;
  }

  async function writeAndCompare(random) {
    const [[path, body], queries] = [randomWrite(random), randomQueries(random)];
    const instances = async () =>
      JSON.stringify(
        await Promise.all(["web", "db", "cache"].map(async (name) =>
          (await consul.get(`/catalog/service/${name}`)).map(({ Node, ServiceID }) => Node + ServiceID)
        )),
      );
    const instancesBefore = await instances();
    const waits = await Promise.all(queries.map((query) => onBoth((side) => block(side, query))));
    const [ours, theirs] = await onBoth(async (side) => outcomeOf(await side.call("PUT", path, body)));
    const during = async (query, check) => {
      try {
        return await check();
      } catch (cause) {
        throw new Error(`${query}, after PUT ${path} ${JSON.stringify(body)}`, { cause });
      }
    };
    await during("the write", () => assert.deepEqual(ours, theirs));

    for (const [at, query] of [...queries, ...randomAgentReads(random)].entries()) {
      await during(query, async () => {
        const after = await compare(async (side) => outcomeOf(await side.call("GET", query)));
        const [atPeer, atConsul] = waits[at] ?? [];
        if (!atPeer) return;
        const mustWake = !isDeepStrictEqual(after, atPeer.before) ||
          (query === "/catalog/services" && instancesBefore !== await instances());
        const peerWoke = await atPeer.woke(mustWake || await atPeer.hasMoved());
        const consulWoke = await atConsul.woke(peerWoke);
        if (mustWake) assert.ok(peerWoke, "the peer did not wake");
        if (peerWoke) assert.ok(consulWoke, "only the peer woke");
        tally[peerWoke ? "bothWoke" : consulWoke ? "onlyConsulWoke" : "neitherWoke"]++;
      });
    }
    for (const [name, type] of randomQuestions(random)) {
      await during(
        `${name} ${type}`,
        () => compare(async (side) => meaningOf(await side.ask(name, type, offering(8192)))),
      );
    }
  }

  for (let seed = 1; seed <= SEEDS; seed++) {
    const passed = await step(`seed ${seed}`, async () => {
      const random = seededRandom(seed);
      for (let write = 0; write < WRITES; write++) await writeAndCompare(random);
    });
    if (!passed) return;
  }
  console.log(tally);
  assert.ok(tally.bothWoke > 0 && tally.neitherWoke > 0);
});
