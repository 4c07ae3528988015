/** The parts of lan.test.ts that run in the phone's network namespace. LINK is the demo's invite link. */
import assert from "node:assert/strict";
import { NEW_LINKS } from "../../src/platform/join-refusal.ts";
import { CONNECTION_LIMITS } from "../../src/platform/server/connection-limiter.ts";
import { rawConnection } from "../../test/api/gate/support.ts";
import { apiAt } from "../../test/support/api.ts";
import { launchBrowser } from "../../test/support/browser.ts";
import { ask, joinIn } from "../../test/support/tabs.ts";
import { until } from "../../test/support/until.ts";

const link = new URL(Deno.env.get("LINK"));
const token = link.hash.replace("#token=", "");
const edge = apiAt(`http://${link.hostname}:7403`, token);
const PATIENCE = { timeoutMs: 120_000, everyMs: 250 };

async function browser() {
  await using browser = await launchBrowser({
    args: [`--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE ${link.hostname}`],
  });
  const console = await browser.newPage();
  await console.goto(link.href, { timeout: PATIENCE.timeoutMs });
  assert.equal(await console.evaluate(() => isSecureContext), false);
  await until(
    async () => (await edge.get("/api/peers")).some(({ kind, nodes }) => kind === "browser" && nodes > 0),
    PATIENCE,
  );

  const page = await browser.newPage();
  await page.goto(`${link.origin}/healthz`);
  await assert.rejects(joinIn(page), /needs a token/);
  await assert.rejects(apiAt(edge.api).get("/api/status"), { status: 401 });
  // Only by dialing the peers' own listeners.
  await joinIn(page, { token, host: false, transport: "websocket" });
  await until(async () => (await ask(page, "lookup", "ssh")).records.length === 3, PATIENCE);
  await ask(page, "register", { name: "from/phone", linger: "1h" }, { timeoutMs: PATIENCE.timeoutMs });
}

async function limits() {
  // Another machine cannot pass for this one by a header.
  const disguise = "x-forwarded-for: 127.0.0.1\r\ncf-connecting-ip: 127.0.0.1";
  const upgrade = "connection: upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\n" +
    `sec-websocket-key: ${btoa("sixteen letters.")}`;
  const members = await edge.get("/api/peers");
  for (const kind of ["deno", "edge"]) {
    const { address } = members.find((member) => member.kind === kind);
    const head = `GET ${
      new URL(address).pathname
    } HTTP/1.1\r\nhost: ${link.hostname}\r\n${disguise}\r\n${upgrade}\r\n\r\n`;
    const knock = async () => {
      using socket = await rawConnection(address, head);
      return String(await new Promise((heard) => socket.once("data", heard).once("close", heard).resume()));
    };
    let knocks = 0;
    await until(async () => {
      knocks += 50;
      return (await Promise.all(Array.from({ length: 50 }, knock))).some((answer) =>
        answer.startsWith("HTTP/1.1 429")
      );
    }, { ...PATIENCE, everyMs: 0 });
    assert.ok(knocks > NEW_LINKS.burst, `${kind} refused after ${knocks} links`);
  }

  using stalled = new DisposableStack();
  for (let i = 0; i < CONNECTION_LIMITS.handshakesPerAddress; i++) {
    stalled.use(await rawConnection(link.origin));
  }
  using oneMore = await rawConnection(link.origin);
  const answer = await new Promise((heard) => oneMore.once("data", heard).once("close", heard).resume());
  assert.match(String(answer), /429[^]*1000 unfinished handshakes from one address/);
  await until(async () => (await (await fetch(`${link.origin}/healthz`)).json()).ok, PATIENCE);
}

await ({ browser, limits })[Deno.args[0]]();
Deno.exit();
