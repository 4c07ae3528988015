import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "../../../src/platform/entries/server.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { Cluster } from "../../support/cluster.ts";
import { freePort } from "../../support/free-port.ts";
import { runCli, serve } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

const echo = async (request) =>
  new Response(
    `${request.method} ${request.url.replace(/^http:..[^/]*/, "")} ${await request.text()}`.trim(),
  );
const textOf = async (response) => (await response).text();

/** An HTTP server in a process of its own, to be killed or frozen. */
async function startInstance() {
  const code = `Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) },
    () => new Response(String(Deno.pid)))`;
  const child = new Deno.Command(Deno.execPath(), { args: ["eval", code], stdout: "piped" }).spawn();
  const { value } = await child.stdout.getReader().read();
  let isDead = false;
  const kill = async () => {
    if (!isDead) child.kill("SIGKILL");
    isDead = true;
    await child.status;
  };
  return {
    child,
    kill,
    endpoint: `127.0.0.1:${parseInt(new TextDecoder().decode(value))}`,
    [Symbol.asyncDispose]: kill,
  };
}

Deno.test("HTTP endpoints", async ({ step }) => {
  await using overlay = await startOverlay({ peers: 1, period: "1s" });
  const [peer] = overlay.peers;
  const poolOf = async (name, ...endpoints) => {
    await peer.register(endpoints.map((endpoint) => ({ name, endpoint })));
    return peer.pool(name);
  };

  await step("are URLs, hosts with ports, or ports of the owner's host, and mix with handlers", async () => {
    await using server = serve(echo);
    const { host, port } = new URL(server.api);
    for (const endpoint of [server.api, host, `:${port}`]) {
      assert.equal(
        await textOf((await poolOf(endpoint, endpoint)).fetch("/a?b", { method: "PUT", body: "c" })),
        "PUT /a?b c",
      );
    }
    await peer.register({ name: host, id: "handler", fetch: () => new Response("handler") });
    await using pool = await peer.pool(host);
    const seen = new Set();
    await until(async () => seen.add(await textOf(pool.fetch("/"))).size === 2);
  });

  await step("are all that a path or a redirect can reach", async () => {
    let strays = 0;
    await using other = serve(() => new Response(String(++strays)));
    await using server = serve((request) =>
      request.url.endsWith("/away") ? Response.redirect(other.api) : echo(request)
    );
    await using pool = await poolOf("based", `${server.api}/base/`);
    const { host } = new URL(other.api);
    const paths = [
      `//${host}/x`,
      `\\\\${host}`,
      `@${host}`,
      `${other.api}/x`,
      "/../x",
      "/%2e%2e/x",
      `\t//${host}`,
      `.${host}`,
    ];
    for (const path of [...paths, new URL(other.api), new Request(other.api)]) {
      assert.match(await textOf(pool.fetch(path, { headers: { host } })), /^GET \/base\//);
    }
    assert.equal((await pool.fetch("/away")).status, 302);
    assert.equal(strays, 0);
  });

  await step("get a POST once, though a reused connection closes after it has arrived", async () => {
    let posts = 0;
    const server = createServer((request, response) =>
      request.method === "GET" ? response.end() : (posts++, request.socket.destroy())
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    const url = `http://127.0.0.1:${server.address().port}`;
    await using pool = await poolOf("flaky", `${url}/a`, `${url}/b`);
    for (const [i, body] of [undefined, "text", new Uint8Array(9), new Blob(["x"]).stream()].entries()) {
      await textOf(pool.fetch("/"));
      await assert.rejects(pool.fetch("/", { method: "POST", body }), { message: /may have arrived/ });
      assert.equal(posts, i + 1);
    }
    server.close();
  });

  await step("that refuse the connection are passed over, for a POST with a stream too", async () => {
    await using server = serve(echo);
    await peer.register({ name: "half", endpoint: `127.0.0.1:${freePort()}`, weight: 1000 });
    await using pool = await poolOf("half", server.api);
    assert.equal(
      await textOf(pool.fetch("/", { method: "POST", body: new Blob(["x"]).stream() })),
      "POST / x",
    );
    await using none = await poolOf("none", `127.0.0.1:${freePort()}`);
    await assert.rejects(none.fetch("/"), { code: "unreachable", message: /"none" at "127.*refused/ });
  });

  await step("that are killed or frozen fail no GET", async () => {
    await using stack = new AsyncDisposableStack();
    const instances = await Promise.all([0, 1, 2].map(async () => stack.use(await startInstance())));
    await using pool = await poolOf("three", ...instances.map(({ endpoint }) => endpoint));
    const answers = [];
    let isOver = false;
    const calling = Promise.all(Array.from({ length: 8 }, async () => {
      while (!isOver) answers.push(await textOf(pool.fetch("/", { timeoutMs: 60_000 })));
    }));
    const more = async (count) => {
      const wanted = answers.length + count;
      await Promise.race([calling, until(() => answers.length > wanted)]);
    };
    await until(() => new Set(answers).size === 3);
    await instances[0].kill();
    await more(100);
    instances[1].child.kill("SIGSTOP");
    await more(100);
    isOver = true;
    await calling;
    assert.equal(answers.at(-1), String(instances[2].child.pid));
  });
});

Deno.test("across processes", async ({ step }) => {
  await using cluster = await Cluster.of(2, { period: "500ms" });
  await using server = serve((request) =>
    request.url.endsWith("/gone") ? new Response("no", { status: 410 }) : echo(request)
  );
  await cluster.peers[0].register([{ name: "web", endpoint: server.api, linger: "1s" }]);

  await step("coppice call prints the body, and says by its status how it went", async () => {
    const call = (args, options) => runCli(cluster.peers[1].api, ["call", ...args], options);
    const [posted, gone, nobody] = await Promise.all([
      call(["web", "/jobs", "-d", "@-"], { input: "tea" }),
      call(["web", "/gone", "-i"]),
      call(["nobody", "--timeout", "3s"]),
    ]);
    assert.deepEqual([posted.code, posted.stdout], [0, "POST /jobs tea"], posted.stderr);
    assert.match(`${gone.code} ${gone.stdout}`, /^1 410 Gone\n[^]*\n\nno$/);
    assert.match(`${nobody.code} ${nobody.stderr}`, /^1 error: there is no instance of "nobody"/);
  });

  await step("with the whole overlay down, a member and a guest go on calling what they knew", async () => {
    await using guest = await join(cluster.url, { host: false, transport: "websocket" });
    await using member = await join(cluster.url, { transport: "websocket" });
    const pools = await Promise.all([guest, member].map((peer) => peer.pool("web")));
    await until(() => pools.every(({ stale, records }) => !stale && records.length === 1));
    await Promise.all([cluster.signaling, ...cluster.peers].map((process) => process.kill()));
    await until(async () => (await member.lookup("web")).records.length === 0);
    for (const isAlone of [false, true]) {
      if (isAlone) await member.close();
      for (const pool of isAlone ? [pools[0]] : pools) {
        await until(() => pool.stale);
        assert.equal(await textOf(pool.fetch("/still")), "GET /still");
      }
    }
  });
});
