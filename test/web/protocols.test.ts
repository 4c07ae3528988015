import assert from "node:assert/strict";
import { assign, createMachine, defineProtocol, offerProtocol } from "coppice/protocol";
import { LiveRun } from "../../src/kit/live/live-run.ts";
import { stageOf } from "../../src/kit/live/stage.ts";
import { launchBrowser } from "../support/browser.ts";
import { until } from "../support/until.ts";
import { shows, Site } from "./support.ts";

Deno.test("protocols in the console", async ({ step }) => {
  await using browser = await launchBrowser();
  await using site = await Site.start(browser, { allowChaos: true, period: "1s" });
  const server = await site.addPeer({ name: "server" });
  const lecturer = await site.open();
  await lecturer.button("Protocols").click();
  const room = [];
  for (let seats = 3; seats > 0; seats--) room.push(await site.open({ url: `${site.url}/?protocols` }));
  const verdict = (page) => page.panel("The run").locator(".outcome");
  const start = () =>
    lecturer.button("Start from a random state").and(lecturer.locator("[aria-busy=false]")).click();

  await step(
    "a lecturer runs Dijkstra's ring on the tabs of a room, and each sees one token go round",
    async () => {
      await shows(lecturer.panel("Protocol"), /4 peers ready/);
      await lecturer.getByLabel("Time between turns").fill("200ms");
      await lecturer.getByLabel("k", { exact: true }).fill("1000");
      await start();
      for (const page of [lecturer, ...room]) {
        await shows(
          verdict(page),
          /dijkstra-ring: Legitimate \d+ moves? and .* after the start/,
        );
      }
      assert.deepEqual([
        await lecturer.locator(".process").count(),
        await lecturer.locator(".protocol-stage line").count(),
      ], [4, 4]);
      const holders = new Set();
      await until(async () => {
        const tokens = await room[0].locator(".can-move .where").allTextContents();
        assert.equal(tokens.length, 1);
        return holders.add(tokens[0].slice(0, 2)).size > 1;
      }, { everyMs: 50 });
      await shows(lecturer.panel("Last moves"), /p\d \[otherDiffersFromLeft, copyLeft\]: x=\d+/);
    },
  );

  await step("a click in any tab corrupts a process, and the ring recovers", async () => {
    await room[1].getByRole("button", { name: /^Corrupt p2 on / }).click();
    await shows(verdict(lecturer), /Legitimate .* after the fault/);
  });

  await step("a tab that closes is named, and the ring starts again without it", async () => {
    await room.pop().close();
    await shows(lecturer.panel("The run").getByRole("alert"), /No answer from/);
    await shows(lecturer.panel("Protocol"), /3 peers ready/);
    await start();
    await shows(verdict(room[0]), /Legitimate .* after the start/);
    await until(async () => await room[0].locator(".process").count() === 3);
  });

  await step("a bad setting is explained, and the run goes on until it is stopped", async () => {
    await lecturer.getByLabel("Processes", { exact: true }).fill("many");
    await start();
    await shows(lecturer.panel("Protocol").getByRole("alert"), /The size must be a whole number, not "many"/);
    await shows(verdict(lecturer), /Legitimate/);
    await lecturer.button("Stop").click();
    await shows(verdict(room[0]), /Ended/);
  });

  await step("it shows a server's own protocol, whose text stays text", async () => {
    const markup = "<img src=x>";
    const protocol = defineProtocol({
      name: "echo",
      topology: "tree",
      variables: () => ({ word: ["plain", markup] }),
      machine: createMachine({
        on: { STEP: { actions: assign({ word: ({ event }) => event.parent?.word ?? markup }) } },
      }),
      legitimate: ({ processes }) => processes.every(({ word }) => word === markup),
      label: ({ word }) => word,
    });
    offerProtocol(server, protocol);
    await LiveRun.start(stageOf(server.core), protocol, { seed: 1, size: 7 });
    await shows(verdict(lecturer), /echo: Legitimate/);
    assert.deepEqual(await lecturer.locator(".process .label").allTextContents(), Array(7).fill(markup));
    await lecturer.button("Records").click();
    await lecturer.locator("canvas").waitFor();
  });
});
