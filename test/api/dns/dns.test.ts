import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { connect } from "node:net";
import * as dns from "dns-packet";
import * as fc from "fast-check";
import { Resolver } from "../../../src/api/dns/resolve.ts";
import { DnsServer } from "../../../src/platform/deno/dns-server.ts";
import { reply } from "../../../src/platform/deno/dns-wire.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { dnsAt, offering, query } from "../../support/dns.ts";
import { withholdVouching } from "../../support/fronts.ts";

const EDNS = offering(1232);

Deno.test("DNS", async (t) => {
  await using overlay = await startOverlay({ peers: 2 });
  const [owner, peer] = overlay.peers;
  await using server = await DnsServer.listen({ host: "127.0.0.1", port: 0 });
  server.serve(peer);
  const ask = dnsAt(server.address.port);
  const dataOf = async (name, type) => (await ask(name, type)).answers.map(({ data }) => data).sort();

  await owner.register([
    { name: "web", endpoint: "10.0.0.1:80", attrs: { tags: "blue,v1.2", long: "x".repeat(300) } },
    { name: "web", endpoint: "10.0.0.1:81" },
    { name: "web", endpoint: "[2001:db8::1]:80" },
    { name: "web", endpoint: "10.0.0.9:80", checks: [{ ttl: "1h" }] },
    { name: "web", endpoint: `${"x".repeat(64)}.example:80` },
    { name: "api.eu", endpoint: "https://api.example", attrs: { tags: "blue" } },
    { name: "local", endpoint: ":80" },
    { name: "batch" },
    { name: "alias", endpoint: "local.service.consul:80" },
    { name: "loop", endpoint: "loop.service.consul:80" },
    ...Array.from({ length: 200 }, (_, i) => ({ name: "many", endpoint: `10.1.0.${i}:80` })),
  ]);

  await t.step("gives the healthy addresses, each once, in both zones and any letter case", async () => {
    for (const name of ["web.service.coppice", "WeB.sErViCe.CoNsUl", "web.service.dc1.consul"]) {
      const { answers, flag_aa, flag_ra } = await ask(name);
      assert.deepEqual(answers.map(({ name, data, ttl }) => [name, data, ttl]), [[name, "10.0.0.1", 0]]);
      assert.deepEqual([flag_aa, flag_ra], [true, false]);
    }
    assert.deepEqual(await dataOf("web.service.consul", "AAAA"), ["2001:db8::1"]);
    assert.deepEqual(await dataOf("local.service.consul"), ["127.0.0.1"]);
    assert.deepEqual(await dataOf("blue.api.eu.service.consul"), ["api.example"]);
    assert.deepEqual((await dataOf("web.service.consul", "TXT")).flat().map(String), ["tags=blue,v1.2"]);
  });

  await t.step("gives SRV records whose targets resolve, with tags in both forms", async () => {
    const { answers, additionals } = await ask("_web._tcp.service.consul", "SRV");
    assert.deepEqual(answers.map(({ data }) => data.port).sort(), [80, 80, 81]);
    assert.equal(additionals.length, 2);
    for (const { name, type, data } of additionals) assert.deepEqual(await dataOf(name, type), [data]);
    for (const name of ["BLUE.web.service.consul", "v1.2.web.service.consul", "_web._blue.service.consul"]) {
      assert.deepEqual((await dataOf(name, "SRV")).map(({ target }) => target), ["0a000001.addr.consul"]);
    }
  });

  await t.step("tells a missing name from a missing type, and resolves nothing else", async () => {
    const expected = [
      ["none.service.consul", "A", "NXDOMAIN"],
      ["red.web.service.consul", "A", "NXDOMAIN"],
      ["a\nb.service.consul", "A", "NXDOMAIN"],
      ["web.service.consul", "MX", "NOERROR"],
      ["service.consul", "A", "NOERROR"],
      ["name.example", "A", "REFUSED"],
    ];
    for (const [name, type, rcode] of expected) {
      const answer = await ask(name, type);
      assert.deepEqual([answer.rcode, answer.answers], [rcode, []]);
    }
    const future = { additionals: [{ ...EDNS.additionals[0], ednsVersion: 1 }] };
    assert.equal((await ask("web.service.consul", "A", future)).additionals[0].extendedRcode, 1);
  });

  await t.step(
    "puts a service with no address on its node, and follows an alias within the zone",
    async () => {
      assert.deepEqual(await dataOf("batch.service.consul"), ["127.0.0.1"]);
      assert.deepEqual((await dataOf("batch.service.consul", "SRV")).map(({ port }) => port), [0]);
      assert.deepEqual(await dataOf("alias.service.consul"), ["127.0.0.1", "local.service.consul"]);
      assert.deepEqual(new Set(await dataOf("loop.service.consul")), new Set(["loop.service.consul"]));
    },
  );

  await t.step("denies no parent of a name that resolves", async () => {
    await owner.register({ name: "coppice.node/db.lan", id: "node", endpoint: "10.0.0.7" });
    const names = [
      "_web._blue.service",
      "_web._blue.dc1",
      "v1.2.web.service.dc1",
      "blue.api.eu.service",
      "db.lan.node",
      "0a000001.addr",
      "ns",
    ];
    for (const labels of names.map((name) => `${name}.consul`.split("."))) {
      assert.notDeepEqual(await dataOf(labels.join(".")), []);
      while (labels.shift() !== "consul") {
        assert.equal((await ask(labels.join("."))).rcode, "NOERROR", String(labels));
      }
    }
    for (const name of ["u.service", "3.web.service", "an.node"]) {
      assert.equal((await ask(`${name}.consul`)).rcode, "NXDOMAIN");
    }
  });

  await t.step("names the zone's server, with its address", async () => {
    const { answers, additionals } = await ask("consul", "NS");
    assert.deepEqual([...answers, ...additionals].map(({ name, data }) => `${name} ${data}`), [
      "consul ns.consul",
      "ns.consul 127.0.0.1",
    ]);
  });

  await t.step("compresses names, and fills what the client offers", async () => {
    const { answers, additionals, flag_tc, bytes } = await ask(
      "many.service.consul",
      "SRV",
      offering(12_000),
    );
    const addresses = additionals.filter(({ type }) => type === "A");
    assert.deepEqual([answers.length, flag_tc], [200, false]);
    assert.deepEqual(addresses.map(({ name }) => name), answers.map(({ data }) => data.target));
    assert.ok(bytes < 57 * 200, `${bytes} bytes`);
  });

  await t.step("truncates to what UDP may carry, and gives everything over TCP", async () => {
    for (const [rest, most] of [[{}, 512], [EDNS, 1232]]) {
      const { flag_tc, bytes } = await ask("many.service.consul", "A", rest);
      assert.ok(flag_tc && bytes <= most && bytes > most - 40, `${bytes} bytes`);
    }
    const socket = connect(server.address.port, "127.0.0.1");
    const two = Buffer.concat(
      ["A", "SRV"].map((type) => dns.streamEncode(query("many.service.consul", type))),
    );
    socket.write(two.subarray(0, 1));
    socket.end(two.subarray(1));
    const received = Buffer.concat(await Array.fromAsync(socket));
    const replies = [received, received.subarray(2 + received.readUInt16BE())].map((bytes) =>
      dns.streamDecode(bytes)
    );
    assert.deepEqual(replies.map(({ answers, flag_tc }) => [answers.length, flag_tc]), [[200, false], [
      200,
      false,
    ]]);
  });

  await t.step("answers a damaged query with a sound packet, or not at all", async () => {
    const resolver = new Resolver(peer);
    const damage = fc.array(fc.tuple(fc.nat(46), fc.nat(255)), { maxLength: 3 });
    const property = fc.asyncProperty(damage, fc.nat(150), async (changes, length) => {
      const message = dns.encode(query("web.service.consul", "SRV", EDNS));
      for (const [at, byte] of changes) message[at] = byte;
      const answer = await reply(resolver, message.subarray(0, length), "udp");
      if (answer) assert.notEqual(dns.decode(answer).rcode, "SERVFAIL");
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });

  await t.step("refuses a port that is in use", async () => {
    await assert.rejects(DnsServer.listen(server.address), { code: "port_in_use" });
  });

  await t.step("fails rather than deny a name that it cannot vouch for", async () => {
    const restores = overlay.peers.map(withholdVouching);
    assert.equal((await ask("never-asked.service.consul")).rcode, "SERVFAIL");
    for (const restore of restores) restore();
  });
});
