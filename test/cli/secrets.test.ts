import assert from "node:assert/strict";
import { join as joinPath } from "node:path";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { describeToken, join, startSignaling } from "../../src/platform/entries/server.ts";
import { makeCertificate } from "../api/gate/support.ts";
import { Cluster } from "../support/cluster.ts";
import { runCli } from "../support/run-cli.ts";
import { until } from "../support/until.ts";

const modeOf = (path) => Deno.statSync(path).mode & 0o777;
const secretOf = (token) => token.trim().split("~")[1];

Deno.test("an operator sets up a keyed overlay with TLS", async (t) => {
  await using cluster = new Cluster();
  const folder = cluster.folder();
  const [keyFile, tokenFile] = ["coppice.key", "peer.token"].map((name) => joinPath(folder, name));
  const { ca, cert, key: tlsKey } = await makeCertificate(folder);
  const tls = ["--tls-cert", cert, "--tls-key", tlsKey];
  const env = cluster.env = { COPPICE_KEY_FILE: keyFile, DENO_CERT: ca };
  let api = "", key, overlay, user, first, second;
  const run = (args, options) => runCli(api, args, { env, ...options });
  const succeed = async (...args) => {
    const { code, stdout, stderr } = await run(args);
    assert.equal(code, 0, stderr);
    return stdout.trim();
  };
  const refuse = async (message, ...args) => {
    const { code, stderr } = await run(args);
    assert.match(stderr, message);
    assert.equal(code, 2);
    return stderr;
  };
  using client = Deno.createHttpClient({ caCerts: [Deno.readTextFileSync(ca)] });
  const get = async (url, path) => {
    const headers = { authorization: `Bearer ${createInvite(key)}` };
    return (await fetch(url + path, { client, headers })).json();
  };

  await t.step("init makes a private key, which nothing overwrites", async () => {
    overlay = await succeed("init");
    key = Deno.readTextFileSync(keyFile);
    assert.deepEqual([JSON.parse(key).x, modeOf(keyFile)], [overlay, 0o600]);
    await refuse(RegExp(`already holds the key of the overlay ${overlay}`), "init");
    await refuse(/something other than a token/, "invite", "--out", keyFile);
    assert.equal(Deno.readTextFileSync(keyFile), key);
    Deno.chmodSync(keyFile, 0o644);
    await refuse(/chmod 600/, "invite");
    Deno.chmodSync(keyFile, 0o600);
  });

  await t.step("invite prints a token and a link, or writes a private file", async () => {
    const options = ["--rights", "read,write", "--prefix", "Ada/", "--join", "https://signal.example.org"];
    const [token, link] = (await succeed("invite", ...options)).split("\n");
    assert.equal(link, `https://signal.example.org/#token=${token}`);
    const { rights, prefixes } = describeToken(user = token);
    assert.deepEqual([rights, prefixes], [["read", "write"], ["ada/"]]);
    assert.equal(await succeed("invite", "--rights", "host,write", "--out", tokenFile), "");
    assert.equal(modeOf(tokenFile), 0o600);
  });

  await t.step("signaling, links and the API all speak TLS", async () => {
    await cluster.startSignaling(
      "--period=500ms",
      `--overlay=${createOverlayKey().x}`,
      "--overlay",
      overlay,
      ...tls,
    );
    const start = (name) =>
      cluster.start(
        "peer",
        "--join",
        cluster.url,
        "--token-file",
        tokenFile,
        "--http=0",
        "--listen=0",
        `--name=${name}`,
        "--transport=websocket",
        "--log-level=debug",
        ...tls,
      );
    [first, second] = await Promise.all([start("first"), start("second")]);
    api = first.url;
    await until(async () => (await get(api, "/api/peers")).some(({ link }) => link === "websocket"));
    const addresses = (await get(api, "/api/peers")).map(({ address }) => address);
    assert.deepEqual([cluster.url, api, ...addresses].map((url) => url.split(":")[0]), [
      "https",
      "https",
      "wss",
      "wss",
    ]);
  });

  await t.step("commands take a token, and revoke bars it", async () => {
    await succeed("register", "ada/1", "--token", user);
    await refuse(/needs a token/, "lookup", "ada/1");
    assert.match(
      (await run(["revoke", "-"], { input: `https://x/#token=${user}\n` })).stdout,
      /Revoked.* 2 peers/,
    );
    await until(async () => (await get(second.url, "/api/records?name=ada/1")).records.length === 0);
    await refuse(/has been revoked/, "lookup", "ada/1", "--token", user, "--api", second.url);
  });

  await t.step("forget drops a dead owner's records", async () => {
    const token = createInvite(key, { rights: ["host", "write"] });
    await succeed("register", "stale", "--linger=1d", "--token", token, "--api", second.url);
    await second.kill();
    await until(async () => (await get(api, "/api/status")).peers === 1);
    assert.equal((await get(api, "/api/records?name=stale")).records.length, 1);
    assert.equal(await succeed("forget", "second", "--token", token), "Dropped 1 record.");
    assert.deepEqual((await get(api, "/api/records?name=stale")).records, []);
  });

  await t.step("a peer takes up a new token from its file", async () => {
    const old = Deno.readTextFileSync(tokenFile);
    await succeed("revoke", describeToken(old).id);
    assert.match((await get(api, "/api/status")).lapsed, /revoked/);
    await succeed("invite", "--rights=host", "--out", tokenFile);
    await until(async () => (await get(api, "/api/status")).ready);

    const logs = [first, second, cluster.signaling].map(({ output }) => output.stdout + output.stderr).join();
    assert.match(logs, /request method=POST path=\/api\/records/);
    for (const token of [old, user]) assert.ok(!logs.includes(secretOf(token)));
  });

  await t.step("mistakes are named, and repeat no secret", async () => {
    const peer = ["peer", "--join", cluster.url, "--http=0"];
    const errors = [
      await refuse(/lacks the right "host"/, ...peer, "--token", user),
      await refuse(/cannot read the token/, ...peer, "--token-file", user),
      await refuse(/unknown option/, ...peer, `--tokn=${user}`),
      await refuse(/cannot read the overlay's key/, "invite", "--key", key),
      await refuse(
        /not a PEM certificate and its private key/,
        "signal",
        "--listen=0",
        "--tls-cert",
        ca,
        "--tls-key",
        tlsKey,
      ),
      await refuse(/--overlay is empty/, "signal", "--listen=0", "--overlay="),
    ].join();
    for (const secret of [secretOf(user), JSON.parse(key).d]) assert.ok(!errors.includes(secret));
  });
});

Deno.test("without a key, nothing serves other machines unless it is told to", async () => {
  // No machine has this address, so a check that is missing shows as another error, and opens nothing.
  const beyond = "192.0.2.1:7000";
  const refusal = /192\.0\.2\.1 reaches beyond this machine.*--insecure/;
  await using signaling = await startSignaling({ period: "250ms" });
  await assert.rejects(startSignaling({ listen: beyond }), refusal);
  for (const options of [{ listen: beyond }, { advertise: `ws://${beyond}` }]) {
    await assert.rejects(join(signaling.url, options), refusal);
  }
  const [peer, edge] = ["peer", "edge"].map((command) => [command, "--join", signaling.url, "--http=0"]);
  const token = createInvite(createOverlayKey(), { rights: ["host"] });
  for (
    const args of [
      ["signal", "--edge", "--listen", beyond],
      [...peer, "--http", beyond],
      [...peer, "--dns", beyond, "--token", token],
      [...edge, "--http", beyond],
      [...edge, "--advertise", `ws://${beyond}`],
    ]
  ) {
    const { code, stderr } = await runCli("", args);
    assert.match(stderr, refusal);
    assert.equal(code, 2);
  }

  await using open = await startSignaling({ period: "250ms", insecure: true });
  await using proxied = await join(open.url, { advertise: `ws://${beyond}`, insecure: true });
  assert.ok(proxied.status.get().ready);
});
