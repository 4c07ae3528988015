/** A Nomad job whose service is registered, checked and withdrawn through a peer. */
import assert from "node:assert/strict";
import { freePort } from "../../test/support/free-port.ts";
import { startProgram } from "../support/programs.ts";
import { startStage } from "../support/stage.ts";

const SERVER =
  `Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.env.get("NOMAD_PORT_http")) }, () => new Response("up"))`;

function configOf({ owner, cluster }, port) {
  const options = {
    // The others would look for a cloud's metadata service, and for Docker.
    "fingerprint.allowlist": "arch,cgroup,consul,cpu,host,memory,network,nomad,signal,storage",
    "driver.allowlist": "raw_exec",
  };
  return {
    disable_update_check: true,
    data_dir: cluster.folder(),
    log_level: "warn",
    ports: { http: port, rpc: freePort(), serf: freePort() },
    client: { options, cpu_total_compute: 1000 },
    consul: { address: new URL(owner.api).host, token: cluster.token },
  };
}

const JOB = {
  ID: "shop",
  TaskGroups: [{
    Name: "shop",
    Networks: [{ DynamicPorts: [{ Label: "http" }] }],
    Services: [{
      Name: "shop",
      Provider: "consul",
      PortLabel: "http",
      Tags: ["blue"],
      Checks: [{ Type: "http", Path: "/", Interval: 1e9, Timeout: 1e9 }],
    }],
    Update: { HealthCheck: "checks", MinHealthyTime: 1e8 },
    Tasks: [{
      Name: "server",
      Driver: "raw_exec",
      Config: { command: Deno.execPath(), args: ["eval", SERVER] },
    }],
  }],
};

Deno.test("Nomad runs a job with a Consul service", async () => {
  await using stage = await startStage();
  const port = freePort();
  const file = `${stage.cluster.folder()}/nomad.json`;
  Deno.writeTextFileSync(file, JSON.stringify(configOf(stage, port)));
  await using nomad = startProgram("nomad", {
    args: ["agent", "-dev", "-config", file],
    env: { DENO_NO_UPDATE_CHECK: "1" },
  });
  const call = async (method, path, body = undefined) =>
    (await fetch(`http://127.0.0.1:${port}/v1${path}`, { method, body: JSON.stringify(body) })).json();
  const instances = async () => (await stage.asked.find({ name: "shop" })).records;
  await nomad.until(async () => (await call("GET", "/nodes"))[0]?.Status === "ready");

  await call("POST", "/jobs", { Job: JOB });
  const { endpoint, attrs } = await nomad.until(async () => (await instances())[0]);
  assert.deepEqual([await (await fetch(`http://${endpoint}`)).text(), attrs.tags], ["up", "blue"]);
  // Nomad reads the check's status back before it calls a deployment healthy.
  await nomad.until(async () => (await call("GET", "/job/shop/deployment"))?.Status === "successful");

  await call("DELETE", "/job/shop");
  await nomad.until(async () =>
    (await stage.asked.find({ name: "shop", critical: true })).records.length === 0
  );
  await nomad.until(async () => (await call("GET", "/job/shop/allocations"))[0].ClientStatus === "complete");
  assert.doesNotMatch(stage.owner.output.stderr, /refused/);
});
