/**
 * `deno task bench:healing`: how long four real processes with 3,000 names take to heal, beside the bounds of
 * docs/guarantees.md. It needs a machine that is not busy, and exits 1 if a bound is missed.
 */
import { printTable } from "../src/cli/table.ts";

// The tests' helpers have no types, so they are loaded where the type check does not follow.
const { Quartet } = await import(import.meta.resolve("../test/peer/live/quartet.ts"));
const { FaultyNetwork } = await import(import.meta.resolve("../test/support/faulty-network.ts"));

const PERIOD_MS = 1000;

await using network = new FaultyNetwork();
const rows: string[][] = [];

async function measure(fault: string, bound: number, recovery: () => Promise<unknown>): Promise<void> {
  const startedAt = performance.now();
  await recovery();
  const periods = (performance.now() - startedAt) / PERIOD_MS;
  rows.push([fault, periods.toFixed(2), String(bound), periods <= bound ? "met" : "MISSED"]);
  if (periods > bound) Deno.exitCode = 1;
}

{
  await using quartet = await Quartet.start(PERIOD_MS);
  const { cluster, names, owner, asker, frozen, killed } = quartet;
  await quartet.untilShared();
  await owner.untilLegitimate(names);
  await measure("a full scramble", 10, async () => {
    await asker.post("/api/chaos", { fault: "scramble", share: 1 });
    await owner.untilLegitimate(names);
  });

  await quartet.untilShared(0.15);
  frozen.child.kill("SIGSTOP");
  await measure("a frozen peer", 6, () => quartet.untilAllFound(asker));
  frozen.child.kill("SIGCONT");
  await cluster.untilMembers(4);

  await quartet.untilShared();
  await killed.kill();
  await measure("kill -9", 2, () => quartet.untilAllFound(asker));
}

// Only this one goes through the faulty network, which would slow the others.
{
  await using quartet = await Quartet.start(PERIOD_MS, network);
  const { cluster, names, owner, asker, killed } = quartet;
  await quartet.untilShared();
  network.split([owner, asker]);
  await cluster.untilMembers(2);
  await killed.untilLegitimate([]);
  network.mend();
  await measure("a partition, from its end", 15, async () => {
    await cluster.untilMembers(4);
    await killed.untilLegitimate(names);
    await quartet.untilAllFound(killed);
  });
}

printTable(["FAULT", "PERIODS", "BOUND", ""], rows);
