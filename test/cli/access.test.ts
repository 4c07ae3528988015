/** What an operator can see of who has access. */
import assert from "node:assert/strict";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { describeToken } from "../../src/auth/token.ts";
import { LOG_RATE } from "../../src/base/rationed-log.ts";
import { join } from "../../src/platform/entries/server.ts";
import { apiAt } from "../support/api.ts";
import { Cluster } from "../support/cluster.ts";
import { runCli } from "../support/run-cli.ts";
import { until } from "../support/until.ts";

Deno.test("in a keyed overlay", async (t) => {
  const key = createOverlayKey();
  await using cluster = await Cluster.of(1, { key, peerArgs: ["--name", "alpha", "--log-format", "json"] });
  const [alpha] = cluster.peers;
  const folder = cluster.folder();
  const keyFile = `${folder}/coppice.key`;
  Deno.writeTextFileSync(keyFile, JSON.stringify(key), { mode: 0o600 });
  const coppice = (...args) =>
    runCli(alpha.api, args, { env: { COPPICE_KEY_FILE: keyFile, COPPICE_TOKEN: cluster.token } });
  const invite = async (label, ...args) => {
    const { id, token } = JSON.parse((await coppice("invite", "--json", "--label", label, ...args)).stdout);
    return { id, token };
  };
  const logged = (event) =>
    alpha.output.stderr.split("\n").slice(0, -1).map((line) => JSON.parse(line)).filter((line) =>
      line.event === event
    );

  const [server, app] = await Promise.all([
    invite("rack 7", "--rights", "host,write", "--out", `${folder}/beta.token`),
    invite("shop", "--rights", "read,write", "--prefix", "shop/"),
  ]);
  const beta = await cluster.addPeer(
    "--name",
    "beta",
    "--token-file",
    `${folder}/beta.token`,
    "--data",
    cluster.folder(),
  );
  await cluster.untilMembers(2);
  const elsewhere = createInvite(key, { rights: ["read", "write"], label: "ada" });
  await using guest = await join(cluster.url, { token: elsewhere });
  await guest.register({ name: "shop/web" });
  await apiAt(beta.api, app.token).register([{
    name: "shop/web",
    checks: [{ ttl: "1h", status: "passing" }],
  }]);

  await t.step("tokens lists what was issued, what is connected, and what was made elsewhere", async () => {
    const { stdout } = await coppice("tokens");
    assert.match(stdout, RegExp(`${server.id} +rack 7 +connected +read,write,host .* yes .* beta\n`));
    assert.match(stdout, RegExp(`${app.id} +shop +valid +read,write under shop/ .* yes +20\\S+Z +-\n`));
    assert.match(stdout, RegExp(`${describeToken(elsewhere).id} +ada +connected .* no .* 1 guest\n`));
    await assert.rejects(apiAt(alpha.api, app.token).get("/api/tokens"), { status: 403 });
    assert.ok(!Deno.readTextFileSync(`${keyFile}.tokens`).includes(app.token.split("~")[1]));
  });

  await t.step("peers and lookup show owners by name and label", async () => {
    const [peers, lookup] = await Promise.all([coppice("peers"), coppice("lookup", "shop/web")]);
    assert.match(peers.stdout, /^beta .* rack 7$/m);
    assert.match(lookup.stdout, RegExp(`${beta.id} +beta +rack 7 `));
    assert.match(lookup.stdout, RegExp(`${guest.id} +- +ada `));
    assert.equal(lookup.stderr, "");
  });

  await t.step("revoke warns only of an id that nobody knows", async () => {
    const unknown = "0".repeat(24);
    const [known, typo] = await Promise.all(
      [describeToken(elsewhere).id, unknown].map((id) => coppice("revoke", id)),
    );
    assert.deepEqual([known.code, known.stderr], [0, ""]);
    assert.match(typo.stderr, RegExp(`no member has met a token ${unknown}`));
    assert.match((await coppice("tokens")).stdout, RegExp(`ada +revoked [^]*${unknown} +- +revoked`));
  });

  await t.step("lookup says that nobody runs a stopped peer's checks", async () => {
    await beta.stop();
    await cluster.untilMembers(1, [alpha]);
    const { stdout, stderr } = await coppice("lookup", "shop/web");
    assert.match(stdout, /passing/);
    assert.match(stderr, /"beta" is stopped, so nobody runs the checks/);
  });

  await t.step("the log names tokens by id, has no secret, and is rationed", async () => {
    const client = apiAt(alpha.api, app.token);
    await client.register(["shop/cart"]);
    await assert.rejects(client.register(["bank/vault"]), { status: 403 });
    await assert.rejects(apiAt(alpha.api, elsewhere).find({}), { status: 401 });
    await until(() => logged("request refused").length === 3);
    assert.ok(logged("link admitted").some(({ token, label }) => token === server.id && label === "rack 7"));
    assert.equal(logged("client admitted").filter(({ token }) => token === app.id).length, 1);
    assert.ok(logged("write").some(({ token, names }) => token === app.id && names === "shop/cart"));
    assert.ok(logged("token revoked").some(({ token }) => token === describeToken(elsewhere).id));
    const [, outside, revoked] = logged("request refused");
    assert.deepEqual([outside.token, outside.status], [app.id, 403]);
    assert.match(revoked.reason, RegExp(`${describeToken(elsewhere).id} has been revoked`));

    await assert.rejects(client.register([`shop/${"x".repeat(100_000)}`]), { code: "limit_exceeded" });
    const long = await until(() => logged("write").find(({ names }) => names?.startsWith("shop/xxx")));
    assert.ok(long.names.length < 1000);

    const refuse = () => assert.rejects(apiAt(alpha.api).find({}), { status: 401 });
    await until(async () => {
      await Promise.all(Array.from({ length: LOG_RATE.burst }, refuse));
      return logged("request refused").some(({ skipped }) => skipped > 0);
    });
    for (const token of [app.token, elsewhere, cluster.token]) {
      assert.ok(!alpha.output.stderr.includes(token.split("~")[1]));
    }
  });

  await t.step("after a rotation, tokens counts the old key's only during the overlap", async () => {
    const key = `${folder}/other.key`;
    const offline = (...args) => runCli(beta.api, [...args, "--key", key]);
    await offline("init");
    await offline("invite", "--label", "early");
    const { until: end, others } = JSON.parse((await offline("rotate", "--overlap", "1s", "--json")).stdout);
    await until(() => Date.now() > end);
    const { code, stdout, stderr } = await offline("tokens", "--all");
    assert.match(stdout, RegExp(`${others[0]} +early +old key`));
    assert.ok(code === 3 && /this is only what/.test(stderr), stderr);
  });

  await t.step("a damaged list is reported by its line, and does not stop a revocation", async () => {
    const list = `${keyFile}.tokens`;
    Deno.writeTextFileSync(
      list,
      `\ufeff\r\n{"id":\r\n${Deno.readTextFileSync(list).replaceAll("\n", "\r\n")}`,
    );
    const [tokens, rotate, revoke] = await Promise.all([
      coppice("tokens"),
      coppice("rotate"),
      coppice("revoke", app.id),
    ]);
    for (const { code, stderr } of [tokens, rotate]) {
      assert.ok(code === 2 && /tokens, line 2: /.test(stderr), stderr);
    }
    assert.equal(revoke.code, 0);
    assert.deepEqual(JSON.parse(Deno.readTextFileSync(keyFile)), key);
  });
});
