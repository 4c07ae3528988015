/** Traefik's Consul Catalog provider, with a token that can only read. */
import assert from "node:assert/strict";
import { freePort } from "../../test/support/free-port.ts";
import { startService } from "../../test/support/fronts.ts";
import { startProgram } from "../support/programs.ts";
import { followInstance, startStage } from "../support/stage.ts";

const WEB = { Name: "web", Tags: ["traefik.enable=true", "traefik.http.routers.web.rule=PathPrefix(`/`)"] };
/** When it watches, its timer is too slow to help it. */
const MODES = { polling: ["refreshInterval=250ms"], watching: ["watch=true", "refreshInterval=1h"] };

Deno.test("Traefik", async ({ step }) => {
  await using stage = await startStage();
  await using steady = startService("steady");
  await stage.agent.put("/agent/service/register", { ...WEB, ID: "steady", Port: steady.port });

  for (const [mode, settings] of Object.entries(MODES)) {
    await step(`follows an instance by ${mode}`, async () => {
      const front = `127.0.0.1:${freePort()}`;
      const provider = [
        `endpoint.address=${new URL(stage.asked.api).host}`,
        `endpoint.token=${stage.readToken}`,
        "exposedByDefault=false",
        ...settings,
      ];
      await using traefik = startProgram("traefik", {
        cwd: stage.cluster.folder(),
        args: [
          "--global.checkNewVersion=false",
          "--global.sendAnonymousUsage=false",
          `--entryPoints.web.address=${front}`,
          "--providers.providersThrottleDuration=50ms",
          ...provider.map((setting) => `--providers.consulCatalog.${setting}`),
        ],
      });
      const visit = async () => (await fetch(`http://${front}`)).text();
      const round = async () => [await visit(), await visit(), await visit(), await visit()];
      await traefik.until(async () => await visit() === "steady");

      await followInstance(stage, traefik, WEB, async () => (await round()).includes("newcomer"));
      assert.deepEqual(new Set(await round()), new Set(["steady"]));
      assert.doesNotMatch(traefik.said(), /ERR/);
    });
  }
  assert.doesNotMatch(stage.asked.output.stderr, /refused/);
});
