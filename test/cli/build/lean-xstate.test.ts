import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { chaosActor } from "../../../actors/chaos/machine.ts";
import { leanXState } from "../../../src/cli/build/lean-xstate.ts";
import { runTrial } from "../../../src/lab/sim/trial/trial.ts";
import { importBuilt } from "./built.ts";

const ACTORS = new URL("../../../actors/", import.meta.url);
const KEPT = new Set([
  "id",
  "type",
  "initial",
  "context",
  "schemas",
  "states",
  "on",
  "always",
  "entry",
  "tags",
]);

async function allMachines() {
  const machines = [];
  for (const path of readdirSync(ACTORS, { recursive: true })) {
    if (!path.endsWith(".ts")) continue;
    const text = Deno.readTextFileSync(new URL(path, ACTORS));
    assert.doesNotMatch(text, /\b(spawn|spawnChild|sendTo|sendParent|stopChild)\(/, path);
    machines.push(...Object.values(await import(new URL(path, ACTORS))).filter((one) => one?.__xstatenode));
  }
  return machines;
}

Deno.test("no machine uses what a page's XState lacks", async () => {
  const machines = await allMachines();
  assert.ok(machines.includes(chaosActor));
  for (const { id, config, type } of machines.flatMap(({ idMap }) => [...idMap.values()])) {
    assert.deepEqual(Object.keys(config).filter((key) => !KEPT.has(key)), [], id);
    assert.notEqual(type, "history", id);
    assert.doesNotMatch(JSON.stringify([config.on, config.always]), /"#/, id);
  }
});

Deno.test("a trial goes the same way on a page's XState", async () => {
  const lean = await importBuilt('export { runTrial } from "./src/lab/sim/trial/trial.ts";', leanXState);
  for (const seed of [1, 2]) assert.deepEqual(await lean.runTrial(seed), await runTrial(seed));
});
