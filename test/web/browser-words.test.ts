import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { readRecords } from "../../src/formats/read-records.ts";
import { readScenario } from "../../src/lab/scenarios/read-scenario.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { peerNames } from "../../web/browser-words.ts";
import { explain, sentence } from "../../web/format.ts";

const FOR_A_TERMINAL = /--[a-z]|coppice [a-z]|host: false|"chaos hold"/;

Deno.test("the library's advice for a terminal or a program does not reach the page", async () => {
  await using overlay = await startOverlay({ peers: 1, allowChaos: true });
  const { chaos } = overlay.peers[0].core;
  const guest = await overlay.joinAsGuest();
  const reading = (content) => () => readRecords(new Blob([content]).stream());
  const failures = [
    reading("colour,size\nred,3"),
    reading('[{"endpoint": "10.0.0.5:80"}]'),
    reading('[{"targets": ["10.0.0.5:80"]}]'),
    reading(gzipSync("web")),
    () => readScenario("faults:\n  - fault: meteor", ""),
    () => chaos.strike({ fault: "meteor" }),
    () => chaos.strike({ fault: "pause", peers: ["nobody"] }),
    () => chaos.strike({ fault: "pause", zones: ["nowhere"] }),
    () => chaos.step(),
    () => guest.verify(),
  ];
  for (const fail of failures) {
    await assert.rejects(async () => await fail(), (error) => {
      assert.match(error.message, FOR_A_TERMINAL);
      assert.doesNotMatch(explain(error), FOR_A_TERMINAL);
      return true;
    });
  }
});

Deno.test("an error calls a peer by its name, and leaves users' text and addresses as they are", () => {
  const [known, unknown] = ["a", "b"].map((digit) => digit.repeat(32));
  peerNames.set(known, "worker-1");
  assert.equal(explain(`peer ${known} was lost`), "The peer “worker-1” was lost.");
  assert.equal(explain(`peer ${unknown} was lost`), "Another peer was lost.");
  assert.equal(explain(`the name "${known}" is taken`), `The name "${known}" is taken.`);
  assert.equal(sentence("http://x is down"), "http://x is down.");
});
