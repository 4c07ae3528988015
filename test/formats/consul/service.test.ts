import assert from "node:assert/strict";
import {
  parseServiceDefinition,
  registrationOf,
  serviceOf,
  splitEndpoint,
} from "../../../src/formats/consul/service.ts";

Deno.test("a Consul service comes back from its record as it went in", () => {
  const cases = [
    ["10.0.0.1", 80, "10.0.0.1:80"],
    ["::1", 80, "[::1]:80"],
    ["", 80, ":80"],
    ["::1", 0, "::1"],
    [
      "",
      0,
      null,
    ],
  ];
  for (const [address, port, endpoint] of cases) {
    const weights = { weight: 3, warningWeight: 1 };
    const service = {
      id: "w1",
      name: "web",
      address,
      port,
      tags: ["a,b", "c\\", "d"],
      meta: { v: "1.10" },
      ...weights,
    };
    const record = registrationOf(service);
    assert.deepEqual(record, {
      name: "web",
      id: "w1",
      endpoint,
      attrs: { v: "1.10", tags: "a\\,b,c\\\\,d" },
      ...weights,
    });
    assert.deepEqual(serviceOf(record), service);
  }
});

Deno.test("a URL endpoint gives Consul its host and port", () => {
  assert.deepEqual(splitEndpoint("wss://gpu.example.org/x"), { address: "gpu.example.org", port: 443 });
  assert.deepEqual(splitEndpoint("postgres://[::1]:5432/db"), { address: "::1", port: 5432 });
});

Deno.test("a service's id defaults to its name, and an empty check is no check", () => {
  assert.deepEqual(parseServiceDefinition({ Name: "web", Tags: null, Check: {}, Checks: null }), {
    service: {
      id: "web",
      name: "web",
      address: "",
      port: 0,
      tags: [],
      meta: {},
      weight: 1,
      warningWeight: 1,
    },
    checks: [],
    usesConnect: false,
  });
});

Deno.test("tags never overwrite a meta key of that name", () => {
  const { service } = parseServiceDefinition({ name: "web", tags: ["a"], meta: { tags: "b" } });
  assert.throws(() => registrationOf(service), { code: "bad_input", message: /rename the meta key/ });
});
