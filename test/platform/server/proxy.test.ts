import assert from "node:assert/strict";
import { proxyFor } from "../../../src/platform/server/proxy.ts";

Deno.test("NO_PROXY takes hosts, domains, ports and networks", () => {
  const env = {
    ALL_PROXY: "proxy.test:3128",
    no_proxy: "A.test, .b.test,c.test:81 10.1.0.0/16,fd00::/8,fe80::1",
  };
  const proxied = (hosts) => hosts.filter((host) => proxyFor(new URL(`http://${host}`), env));
  const direct = [
    "a.test",
    "x.a.test:1",
    "b.test",
    "c.test:81",
    "10.1.2.3",
    "[fd00::5]",
    "[fe80::1]",
    "[::1]",
    "0.0.0.0",
  ];
  const others = ["xa.test", "c.test", "10.2.0.1", "[fe80::2]"];
  assert.deepEqual(proxied([...direct, ...others]), others);
  assert.equal(proxyFor(new URL("http://d.test"), { ...env, no_proxy: "*" }), null);
});

Deno.test("a proxy that cannot be used is an error that keeps its password", () => {
  const choose = () => proxyFor(new URL("https://a.test"), { HTTPS_PROXY: "socks5://me:sesame@proxy.test" });
  assert.throws(choose, ({ message }) => /proxy/.test(message) && !/sesame/.test(message));
});
