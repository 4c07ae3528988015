import assert from "node:assert/strict";
import { createInvite, createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { until } from "../../support/until.ts";

const MB = 1_000_000;
const PIECE = new Uint8Array(100_000).map((_, i) => i);

Deno.test("fetch handlers", async ({ step }) => {
  const key = createOverlayKey();
  await using overlay = await startOverlay({ peers: 1, key, period: "2s" });
  const logged = [];
  const server = await overlay.join({ log: (level, event) => level === "error" && logged.push(event) });
  const client = await overlay.join({ token: createInvite(key, { rights: ["read", "host"], label: "Ada" }) });
  let handler;
  await server.register({ name: "app", fetch: (...args) => handler(...args) });
  await using pool = await client.pool("app");

  await step("get the request as it was made, and who made it", async () => {
    handler = async (request, { caller }) => {
      const { method, url, headers } = request;
      const said = {
        method,
        url,
        caller,
        tag: headers.get("x-tag"),
        name: (await request.formData()).get("name"),
      };
      return Response.json(said, {
        status: 201,
        statusText: "Made",
        headers: [["set-cookie", "a"], ["set-cookie", "b"]],
      });
    };
    const body = new FormData();
    body.set("name", "é");
    const response = await pool.fetch("a b?x=1#y", { method: "post", headers: { "x-tag": "t" }, body });
    assert.deepEqual([response.status, response.statusText, response.headers.getSetCookie()], [201, "Made", [
      "a",
      "b",
    ]]);
    assert.deepEqual(await response.json(), {
      method: "POST",
      url: "http://coppice.internal/a%20b?x=1",
      caller: { id: client.id, label: "Ada" },
      tag: "t",
      name: "é",
    });
    handler = () => new Response("unsent");
    assert.equal((await pool.fetch("/", { method: "HEAD" })).body, null);
    await assert.rejects(pool.fetch("/", { body: "x" }), { code: "bad_input" });
    await assert.rejects(server.register({ name: "x", endpoint: "a:1", fetch: handler }), {
      message: /not both/,
    });
  });

  await step("stream 100 MB each way, and neither end runs far ahead of the other", async () => {
    let [made, taken, mostAhead] = [0, 0, 0];
    handler = (request) => new Response(request.body);
    const body = new ReadableStream({
      pull(controller) {
        mostAhead = Math.max(mostAhead, made - taken);
        if ((made += PIECE.length) > 100 * MB) controller.close();
        else controller.enqueue(PIECE);
      },
    });
    for await (const bytes of (await pool.fetch("/", { method: "PUT", body })).body) {
      assert.equal(bytes[0], PIECE[taken % PIECE.length]);
      taken += bytes.length;
    }
    assert.equal(taken, 100 * MB);
    assert.ok(mostAhead < 2 * MB, `${mostAhead} bytes were on their way`);
  });

  await step("hear of an abort, before and after the response has begun", async () => {
    let [request, isCancelled] = [null, false];
    handler = (given) => (request = given, new Promise(() => {}));
    const early = new AbortController();
    const waiting = pool.fetch("/", early);
    await until(() => request);
    early.abort();
    await assert.rejects(waiting, { code: "aborted" });
    await until(() => request.signal.aborted);

    handler = (
      given,
    ) => (request = given, new Response(new ReadableStream({ cancel: () => isCancelled = true })));
    const late = new AbortController();
    const reading = (await pool.fetch("/", late)).text();
    late.abort();
    await assert.rejects(reading, { code: "aborted" });
    await until(() => request.signal.aborted && isCancelled);
  });

  await step("that throw give a 500, and a body that fails never passes for a whole one", async () => {
    for (
      handler of [() => assert.fail("secret"), () => Promise.reject(new Error("secret")), () => "no response"]
    ) {
      const response = await pool.fetch("/");
      assert.deepEqual([response.status, await response.text()], [500, "Internal Server Error"]);
    }
    const failing = () =>
      ReadableStream.from((function* () {
        yield PIECE;
        throw new Error("torn");
      })());
    handler = () => new Response(failing());
    await assert.rejects((await pool.fetch("/")).bytes(), { message: /cut short/ });
    assert.deepEqual(logged, Array(4).fill("fetch handler failed"));

    let reading;
    handler = (request) => (reading = request.bytes()).then(() => new Response());
    await assert.rejects(pool.fetch("/", { method: "POST", body: failing() }), {
      code: "bad_input",
      message: /torn/,
    });
    await until(() => reading !== undefined);
    await assert.rejects(reading);
  });

  await step(
    "leave no channel open",
    () => until(() => [client, server].every(({ core }) => core.channels.isIdle)),
  );
});
