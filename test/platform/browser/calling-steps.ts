/** The first things that an app does, with a key and by whatever link the browser has. */
import assert from "node:assert/strict";
import { createInvite, createOverlayKey, join, overlayOf } from "../../../src/platform/entries/server.ts";
import { someNames } from "../../support/names.ts";
import { ask, register, statusOf, Tabs, untilFound } from "../../support/tabs.ts";
import { PATIENCE_MS, until } from "../../support/until.ts";
import { assertTalks } from "./tab-steps.ts";

/** A keyed overlay of one server that tabs can dial. */
export async function keyedTabs(browser, cleanup, settings = { period: "2s" }) {
  const key = createOverlayKey();
  const token = createInvite(key, { rights: ["host", "write"] });
  const tabs = cleanup.use(await Tabs.start(browser, { ...settings, overlays: [overlayOf(key)] }));
  const server = cleanup.use(await join(tabs.url, { token, listen: "127.0.0.1:0" }));
  return { tabs, server, token };
}

/** Says in every way that `fetch` can what the instance `name` hears. */
async function postInEveryWay([name, timeoutMs]) {
  const pool = await peer.pool(name);
  const init = { method: "POST", timeoutMs };
  const responses = [
    await pool.fetch("/", { ...init, body: "text" }),
    await pool.fetch("/", { ...init, body: new Blob(["blob"]) }),
    await pool.fetch(new Request("/", { method: "POST", body: "request" }), { timeoutMs }),
    await pool.fetch(new Request("/"), { timeoutMs }),
    await pool.fetch("/", { ...init, body: new Blob(["stream"]).stream() }),
  ];
  return Promise.all(responses.map((response) => response.text()));
}
const HEARD = ["POST text", "POST blob", "POST request", "GET ", "POST stream"];

export async function checkCalling(step, browser) {
  await using cleanup = new AsyncDisposableStack();
  const { tabs, server, token } = await keyedTabs(browser, cleanup);
  const [host, guest] = [await tabs.open({ token }), await tabs.open({ token, host: false })];

  await step("a hosting tab and a guest join with a token, register and find", async () => {
    await server.register(someNames(200).map((name) => ({ name })), { timeoutMs: PATIENCE_MS });
    await until(async () => (await statusOf(host)).nodes > 0);
    await register(host, { name: "from/host" });
    await register(guest, { name: "from/guest", attrs: { city: "Zürich" } });
    for (const page of [host, guest]) await untilFound(page, {}, 202);
    const { records } = await ask(host, "find", { where: ["city=Zürich"] });
    assert.deepEqual(records.map(({ owner }) => owner), [guest.id]);
  });

  await step("they open channels to each other", () => assertTalks(guest, host));

  await step("a handler in a tab hears every kind of body, from a tab and from a server", async () => {
    await host.evaluate(async () => {
      const fetch = async (request) => new Response(`${request.method} ${await request.text()}`);
      await peer.register({ name: "echo", fetch });
    });
    assert.deepEqual(await guest.evaluate(postInEveryWay, ["echo", PATIENCE_MS]), HEARD);
    await using pool = await server.pool("echo");
    const body = "x".repeat(300_000);
    const response = await pool.fetch("/", { method: "POST", body, timeoutMs: PATIENCE_MS });
    assert.equal(await response.text(), `POST ${body}`);
  });

  await step("so does an HTTP endpoint", async () => {
    const echo = async (request) =>
      new Response(`${request.method} ${await request.text()}`, {
        headers: { "access-control-allow-origin": "*" },
      });
    await using endpoint = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, echo);
    await server.register({ name: "http", endpoint: `127.0.0.1:${endpoint.addr.port}` });
    assert.deepEqual(await guest.evaluate(postInEveryWay, ["http", PATIENCE_MS]), HEARD);
    const endless = await guest.evaluate(async (timeoutMs) => {
      const body = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(2 ** 16)) });
      const pool = await peer.pool("http");
      return pool.fetch("/", { method: "POST", body, timeoutMs }).catch(({ code }) => code);
    }, PATIENCE_MS);
    assert.equal(endless, "limit_exceeded");
    assert.deepEqual(tabs.errors, []);
  });
}
