/** The alert rules in deploy/, against promtool and against a peer's metrics. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { parse } from "yaml";
import { createApi } from "../src/api/app.ts";
import { startOverlay } from "../src/platform/entries/testing.ts";
import { commandAt, locate } from "./support/programs.ts";

const RULES = join(import.meta.dirname, "../deploy/prometheus/alerts.yml");
const TESTS = join(import.meta.dirname, "alerts.test.yml");
const rules = parse(Deno.readTextFileSync(RULES)).groups.flatMap(({ rules }) => rules);

Deno.test("promtool passes the alert rules' unit tests, which see every rule fire", async () => {
  const { code, stdout, stderr } = await commandAt(locate("promtool"), { args: ["test", "rules", TESTS] })
    .output();
  assert.equal(code, 0, await new Blob([stdout, stderr]).text());
  const fired = parse(Deno.readTextFileSync(TESTS)).tests.flatMap((test) => test.alert_rule_test)
    .filter((test) => test.exp_alerts.length > 0).map(({ alertname }) => alertname);
  assert.deepEqual(new Set(fired), new Set(rules.map(({ alert }) => alert)));
});

Deno.test("a peer or signaling has every series that the rules name", async () => {
  await using overlay = await startOverlay({ peers: 1 });
  const ofPeer = await createApi(overlay.peers[0]).request("http://127.0.0.1/metrics");
  const metrics = await ofPeer.text() + await (await fetch(`${overlay.url}/metrics`)).text();
  const series = rules.flatMap(({ expr }) => [...expr.matchAll(/(coppice_\w+)(?:\{check=~?"(.+?)"\})?/g)])
    .flatMap(([, name, checks]) => checks?.split("|").map((check) => `${name}{check="${check}"}`) ?? name);
  assert.ok(series.length > 0);
  assert.deepEqual(series.filter((name) => !metrics.includes(`\n${name} `)), []);
});
