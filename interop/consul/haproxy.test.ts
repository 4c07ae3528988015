/** HAProxy's `server-template` over SRV records, set up as Consul's documentation has it. */
import assert from "node:assert/strict";
import { freePort } from "../../test/support/free-port.ts";
import { startProgram } from "../support/programs.ts";
import { followInstance, startStage } from "../support/stage.ts";

const QUIET_ROUNDS = 20;

function configOf(name, slots, dnsPort, front, admin) {
  return `
global
  stats socket ipv4@${admin}
defaults
  mode http
  timeout connect 1s
  timeout client 10s
  timeout server 10s
resolvers coppice
  nameserver peer 127.0.0.1:${dnsPort}
  accepted_payload_size 8192
  timeout resolve 250ms
  hold valid 250ms
frontend web
  bind ${front}
  default_backend ${name}
backend ${name}
  server-template slot ${slots} _${name}._tcp.service.consul resolvers coppice resolve-prefer ipv4 init-addr none
`;
}

async function command(admin, line) {
  const [hostname, port] = admin.split(":");
  const connection = await Deno.connect({ hostname, port: Number(port) });
  await connection.write(new TextEncoder().encode(`${line}\n`));
  return new Response(connection.readable).text();
}

Deno.test("HAProxy", async ({ step }) => {
  await using stage = await startStage();

  for (const size of [30, 100]) {
    await step(`keeps ${size} instances without flapping, and follows one more`, async () => {
      const name = `fleet${size}`;
      const endpoints = Array.from({ length: size }, (_, at) => `127.0.1.${at + 1}:8080`);
      await stage.owner.register(endpoints.map((endpoint) => ({ name, endpoint })));
      const [front, admin] = [0, 1].map(() => `127.0.0.1:${freePort()}`);
      const file = `${stage.cluster.folder()}/haproxy.cfg`;
      Deno.writeTextFileSync(file, configOf(name, size + 5, stage.dnsPort, front, admin));
      await using haproxy = startProgram("haproxy", { args: ["-db", "-f", file] });

      const running = async () => {
        const [, headings, ...rows] = (await command(admin, `show servers state ${name}`)).trim().split("\n")
          .map((line) => line.replace(/^# /, "").split(" "));
        const cell = (row, heading) => row[headings.indexOf(heading)];
        return rows.filter((row) => cell(row, "srv_op_state") === "2" && cell(row, "srv_addr") !== "-")
          .map((row) => `${cell(row, "srv_addr")}:${cell(row, "srv_port")}`).sort();
      };
      const rounds = async () => Number(/valid:\s+(\d+)/.exec(await command(admin, "show resolvers"))[1]);
      const downs = () => haproxy.said().match(/is going DOWN|is DOWN/g)?.length ?? 0;
      await haproxy.until(async () => (await running()).length === size);
      const [roundsBefore, downsBefore] = [await rounds(), downs()];

      await haproxy.until(async () => await rounds() >= roundsBefore + QUIET_ROUNDS);
      assert.equal(downs(), downsBefore, haproxy.said());
      await followInstance(
        stage,
        haproxy,
        { Name: name },
        async ({ host }) => (await running()).includes(host),
      );
      assert.deepEqual(await running(), endpoints.toSorted());
      assert.equal(downs(), downsBefore + 2, haproxy.said());
    });
  }
});
