import { CheckSealer } from "../../auth/check-sealer.ts";
import { badInput } from "../../base/errors.ts";
import type { Listener } from "../../base/ports.ts";
import type { PeerCore } from "../../peer/core.ts";
import { Memory } from "../../peer/memory.ts";
import * as onDemand from "../../peer/on-demand.ts";
import type { PeerOptions, PeerPorts } from "../../peer/options.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Join } from "../../peer/start.ts";
import { startGuest } from "../../peer/start-guest.ts";
import { startPeer } from "../../peer/start-host.ts";
import { addViews } from "../../peer/views.ts";
import { httpProbe } from "../http-probe.ts";
import { type Entitlement, entitlementOf, identityFrom } from "../identity.ts";
import { type Sql, SqlStore } from "../sql-store.ts";
import { openWebSocket } from "../web-socket.ts";
import { workerClock } from "./clock.ts";
import type { ObjectStorage } from "./runtime.ts";

export interface JoinOptions extends PeerOptions {
  /** The `ctx.storage` of a Durable Object, whose SQLite database then keeps the peer's identity and records. */
  readonly storage?: ObjectStorage;
}

/**
 * Makes this worker a peer for as long as it runs. To stay in the overlay, bind to an `EdgePeer` instead.
 *
 * @example
 * await using peer = await join("https://signal.example.org", { host: false });
 */
export const join = joinFromWorker as Join<JoinOptions>;

async function joinFromWorker(
  signaling: string | readonly string[],
  options: JoinOptions & { readonly host?: boolean } = {},
): Promise<Peer<PeerCore>> {
  const entitlement = await entitlementOf(options);
  if (!entitlement.hosts && options.storage) {
    throw badInput('a guest keeps nothing; leave out "storage", or let it host');
  }
  const start = entitlement.hosts ? startPeer : startGuest;
  return start([signaling].flat(), workerPorts(entitlement, options), options);
}

/** As a member, which also accepts links. */
export async function joinListening(
  signaling: readonly string[],
  listener: Listener | undefined,
  options: JoinOptions,
): Promise<Peer> {
  return startPeer(signaling, { ...workerPorts(await entitlementOf(options), options), listener }, options);
}

function workerPorts({ portsFor }: Entitlement, { storage }: JoinOptions): PeerPorts {
  const clock = workerClock();
  const store = storage && new SqlStore(sqlOf(storage), clock);
  const identity = identityFrom(store);
  const sealer = new CheckSealer(identity.key.secretKey);
  return {
    ...portsFor(identity),
    kind: "edge",
    clock,
    random: Math.random,
    links: ["websocket", "relay"],
    dial: openWebSocket,
    probes: { http: httpProbe, sealer },
    memory: store && new Memory(store, sealer),
    addViews,
    onDemand,
  };
}

function sqlOf(storage: ObjectStorage): Sql {
  return {
    place: "the Durable Object's storage",
    run: (statement, ...values) => void storage.sql.exec(statement, ...values),
    rows: (statement, ...values) => storage.sql.exec(statement, ...values).toArray(),
    transaction: (work) => storage.transactionSync(work),
    sync: () => storage.sync(),
    close() {},
  };
}
