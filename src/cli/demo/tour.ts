/** What the demo shows by itself, through the same HTTP API that anyone else would use. */
import { setTimeout as sleep } from "node:timers/promises";
import { timedOut } from "../../base/errors.ts";
import type { Strike } from "../../peer/chaos/chaos.ts";
import type { NodeView, PeerView } from "../../peer/inspect/inspector.ts";
import { flawsIn } from "../../peer/inspect/legitimacy.ts";
import { flawsInShape } from "../../peer/inspect/shape.ts";
import type { Answer } from "../../registry/model/query.ts";
import type { RulesName } from "../../runtime/rule-sets.ts";
import { batchesOf } from "../batches.ts";
import type { ApiClient } from "../client.ts";
import { count, print, printable } from "../output.ts";
import { serviceNames } from "./service-names.ts";

const PATIENCE_MS = 60_000;
const POLL_MS = 150;
/** The published rules take longer the larger the tree, so they get only a few families of names. */
const FEW_NAMES = /^(ssh|http|ftp|post|ldap|imap|sql)/;

/** With a key each record is signed and checked, by phones too, so the demo keeps to the best known. */
const LAST_SYSTEM_PORT = 1023;

interface NamedClient {
  readonly name: string;
  readonly client: ApiClient;
}

export async function tour(
  peers: readonly NamedClient[],
  { rules, isKeyed }: { readonly rules: RulesName; readonly isKeyed: boolean },
  stopping: AbortSignal,
): Promise<void> {
  const isPublished = rules === "published";
  const first = peers[0].client;
  const [second, third, last] = [peers[1 % peers.length], peers[2 % peers.length], peers.at(-1)!];
  const records = (await serviceNames()).filter(({ name, attrs }) =>
    isPublished ? FEW_NAMES.test(name) : !isKeyed || Number(attrs!.port) <= LAST_SYSTEM_PORT
  );
  for (const body of batchesOf(records)) {
    const patience = { query: { timeout: `${PATIENCE_MS}ms` }, timeoutMs: 2 * PATIENCE_MS };
    await first.request("POST", "/api/records", { body, ...patience });
  }
  print(`Registered ${count(records.length, "record")} of IANA service names through ${peers[0].name}.\n`);

  const ssh = await second.client.get<Answer>("/api/records", { name: "ssh" });
  show(second, "lookup ssh", ssh.records.map(({ id }) => id));
  const { names } = await third.client.get<{ names: string[] }>("/api/complete", {
    prefix: "http",
    limit: 6,
  });
  show(third, "complete http", names);
  const low = await last.client.get<Answer>("/api/records", {
    prefix: "ftp",
    where: ["port<100", "protocol=tcp"],
  });
  show(last, 'find ftp --where "port<100" --where protocol=tcp', low.records.map(({ name }) => name));

  const keys = records.map(({ name }) => name.toLowerCase());
  const isWhole = () => holdsAll(first, keys, isPublished ? flawsInShape : flawsIn);
  if (isPublished) {
    print("\nThe published rules build the tree a step each period, which takes a while.");
    await waitUntil(isWhole, stopping);
  } else await waitUntil(() => isSpread(first), stopping).catch(() => stopping.throwIfAborted());
  const shares = (await first.get<PeerView[]>("/api/peers")).map(({ name, nodes }) => `${name} ${nodes}`);
  print(`\nNodes hosted: ${printable(shares.sort().join(", "))}.`);
  await scrambleAndHeal(first, isWhole, stopping);
}

function show({ name }: NamedClient, question: string, answers: readonly string[]): void {
  print(`  ${name}: ${question}  →  ${printable(answers.join(", "))}`);
}

async function scrambleAndHeal(
  client: ApiClient,
  isWhole: () => Promise<boolean>,
  stopping: AbortSignal,
): Promise<void> {
  const startedAt = performance.now();
  const { struck } = await client.post<Strike>("/api/chaos", { fault: "scramble", share: 1 });
  print(`Scrambled the links, labels and states of ${count(struck, "node")}.`);
  await waitUntil(isWhole, stopping);
  print(
    `The tree healed in ${((performance.now() - startedAt) / 1000).toFixed(1)} s, with every name in place.`,
  );
}

async function holdsAll(client: ApiClient, keys: readonly string[], judge: typeof flawsIn): Promise<boolean> {
  const nodes = await client.get<NodeView[]>("/api/nodes", { all: true });
  // Whoever is already trying the demo may have added names of their own.
  const added = nodes.filter(({ records }) => records > 0).map(({ label }) => label);
  return judge(nodes, [...keys, ...added]).length === 0;
}

/** Every peer hosts at least half of the share that its capacity calls for. */
async function isSpread(client: ApiClient): Promise<boolean> {
  const members = await client.get<PeerView[]>("/api/peers");
  const total = (field: "nodes" | "capacity"): number =>
    members.reduce((sum, member) => sum + member[field], 0);
  return members.every(({ nodes, capacity }) => nodes / capacity >= total("nodes") / total("capacity") / 2);
}

async function waitUntil(holds: () => Promise<boolean>, stopping: AbortSignal): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!await holds()) {
    stopping.throwIfAborted();
    if (performance.now() > deadline) {
      throw timedOut("the tree did not settle within a minute; is this machine overloaded?");
    }
    await sleep(POLL_MS);
  }
}
