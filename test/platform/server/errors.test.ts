import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { createServer } from "node:net";
import * as dns from "dns-packet";
import { countersOf } from "../../../src/lab/internals.ts";
import { DnsServer } from "../../../src/platform/deno/dns-server.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { listenOn } from "../../../src/platform/server/address.ts";
import { until } from "../../support/until.ts";

const ANY_PORT = { host: "127.0.0.1", port: 0 };

Deno.test("an error of a server that already listens is logged with its cause", async () => {
  const logged = [];
  const server = createServer();
  await listenOn(server, ANY_PORT, (...entry) => logged.push(entry));
  server.emit("error", new Error("accept EMFILE"));
  server.close();
  assert.deepEqual(logged, [["warn", "accepting a connection failed", { error: "accept EMFILE" }]]);
});

Deno.test("a DNS reply that fails is logged with its cause", async () => {
  const errors = [];
  await using overlay = await startOverlay({ peers: 0 });
  const peer = await overlay.join({ log: (level, ...entry) => level === "error" && errors.push(entry) });
  await using server = await DnsServer.listen(ANY_PORT);
  server.serve(peer);
  const counters = countersOf(peer);
  const add = counters.add.bind(counters);
  counters.add = (name, ...rest) => name === "dns_queries" ? assert.fail("a bug") : add(name, ...rest);

  const client = createSocket("udp4");
  const query = dns.encode({ questions: [{ name: "web.service.consul", type: "A" }] });
  client.send(query, server.address.port, "127.0.0.1", () => client.close());
  await until(() => errors.length > 0);
  assert.deepEqual(errors, [["DNS reply failed", { error: "a bug" }]]);
});
