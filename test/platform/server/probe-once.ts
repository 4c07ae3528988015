/** Runs the checks in its argument once each, as a server peer does, and prints their results. For Deno and Node. */
import process from "node:process";
import { Scheduler } from "../../../src/base/scheduler.ts";
import { probe } from "../../../src/peer/health/probe.ts";
import { RunningCheck } from "../../../src/peer/health/running-check.ts";
import { serverClock } from "../../../src/platform/server/clock.ts";
import { serverProbes } from "../../../src/platform/server/probes.ts";
import { parseChecks } from "../../../src/registry/model/checks.ts";

const clock = new Scheduler(serverClock, console.error);
const results = await Promise.all(
  parseChecks(JSON.parse(process.argv[2])).map((check) =>
    new Promise((changed) =>
      new RunningCheck(check, clock, {
        changed,
        probe: (signal, onProxy) => probe(check, serverProbes, signal, onProxy),
      })
    )
  ),
);
console.log(JSON.stringify(results.map(({ status, output }) => `${status}: ${output}`)));
clock.stop();
