/** dnsmasq forwards the zone to a peer, and is that peer's recursor in turn. */
import assert from "node:assert/strict";
import { dnsAt } from "../../test/support/dns.ts";
import { freePort } from "../../test/support/free-port.ts";
import { startProgram } from "../support/programs.ts";
import { followInstance, startStage } from "../support/stage.ts";

Deno.test("dnsmasq", async ({ step }) => {
  const port = freePort();
  await using stage = await startStage("--dns-recursor", `127.0.0.1:${port}`);
  await using dnsmasq = startProgram("dnsmasq", {
    args: [
      ...["--keep-in-foreground", "--conf-file=/dev/null", "--pid-file=", "--log-facility=-"],
      ...["--no-resolv", "--no-hosts", "--bind-interfaces", "--listen-address=127.0.0.1", `--port=${port}`],
      `--server=/consul/127.0.0.1#${stage.dnsPort}`,
      "--host-record=db.example.test,192.0.2.7",
    ],
  });
  await dnsmasq.until(() => dnsmasq.said().includes("started"));
  const ask = dnsAt(port);
  const dataOf = async (name, type) => (await ask(name, type)).answers.map(({ data }) => data);

  await step("follows an instance", async () => {
    const isInUse = async ({ port }) =>
      (await dataOf("web.service.consul", "SRV")).some((srv) => srv.port === port);
    await followInstance(stage, dnsmasq, { Name: "web" }, isInUse);
  });

  await step("gives the address behind an endpoint's host name", async () => {
    await stage.agent.put("/agent/service/register", { Name: "db", Address: "db.example.test", Port: 5432 });
    assert.deepEqual(await dataOf("db.service.consul", "A"), ["db.example.test", "192.0.2.7"]);
    const { additionals } = await ask("db.service.consul", "SRV");
    assert.deepEqual(additionals.map(({ name, data }) => [name, data]), [["db.example.test", "192.0.2.7"]]);
  });

  await step("finds nodes, and the zone's server", async () => {
    assert.deepEqual(await dataOf("owner.node.consul", "A"), ["127.0.0.1"]);
    assert.deepEqual(await dataOf(...await dataOf("consul", "NS"), "A"), ["127.0.0.1"]);
  });
});
