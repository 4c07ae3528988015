/** A crowd of the library's own guests in one process. Each has its own key, its own WebSockets and one record. */
import { setTimeout as sleep } from "node:timers/promises";
import type { CoppiceError } from "../../../src/base/errors.ts";
import type { Clock, Dial } from "../../../src/base/ports.ts";
import { attachmentOf, linksOf } from "../../../src/lab/internals.ts";
import type { Guest } from "../../../src/peer/start.ts";
import { startGuest } from "../../../src/peer/start-guest.ts";
import { entitlementOf, identityFrom } from "../../../src/platform/identity.ts";
import { serverClock } from "../../../src/platform/server/clock.ts";
import { OpenSockets } from "../../../src/platform/server/ws-socket.ts";
import { serve } from "./serve.ts";

export interface Invitation {
  readonly signaling: string;
  readonly token: string;
  /** The address of the member that every guest is to start at. */
  readonly gateway: string;
  readonly linger: string;
  /** How many links a second the crowd may open once its guests have joined. */
  readonly dialRate: number;
}

const JOINING_AT_ONCE = 8;
const WHEN_BUSY = ["no_host", "signaling_unreachable"];
const PATIENCE_MS = 120_000;
/** Well within the time that a guest gives an attempt. */
const LONGEST_QUEUE_MS = 3_000;

/** Timers of a second at least, as in a hidden tab, or the guests' pulses would take more time than their gateway. */
const hiddenTab: Clock = {
  ...serverClock,
  after: (delayMs, task) => serverClock.after(delayMs < 100 ? delayMs : Math.max(delayMs, 1_000), task),
};

const sockets = new OpenSockets();
const guests: Guest[] = [];
const warnings: Record<string, number> = {};
let nextDialAt = 0;

function warnOf(event: string): void {
  warnings[event] = (warnings[event] ?? 0) + 1;
}

/** A newcomer may only use the gateway, so it has to wait for as long as that, or signaling, is too busy to answer. */
async function patiently<Result>(attempt: () => Promise<Result>): Promise<Result> {
  for (const startedAt = performance.now();; await sleep(1_000)) {
    try {
      return await attempt();
    } catch (error) {
      const { code } = error as CoppiceError;
      if (!WHEN_BUSY.includes(code) || performance.now() - startedAt > PATIENCE_MS) throw error;
      warnOf(code);
    }
  }
}

/** Guests on machines of their own would not wait for each other's handshakes, and then time out together. */
async function turnToDial(perSecond: number): Promise<void> {
  const waitMs = Math.max(0, nextDialAt - performance.now());
  if (waitMs > LONGEST_QUEUE_MS) throw new Error("the crowd is busy");
  nextDialAt = performance.now() + waitMs + 1000 / perSecond;
  await sleep(waitMs);
}

async function addGuest({ signaling, token, gateway, linger, dialRate }: Invitation): Promise<void> {
  let isAttached = false;
  const dial: Dial = async (url, signal) => {
    if (url !== gateway && !url.startsWith(signaling.replace("http", "ws"))) {
      if (!isAttached) throw new Error("its first link is to be to the gateway");
      await turnToDial(dialRate);
    }
    return sockets.dial(url, signal);
  };
  const { portsFor } = await entitlementOf({ token });
  const guest = await patiently(() =>
    startGuest([signaling], {
      ...portsFor(identityFrom(undefined)),
      kind: "deno",
      clock: hiddenTab,
      random: Math.random,
      links: ["websocket"],
      dial,
    }, {
      log(level, event) {
        if (event === "attached to a gateway") isAttached = true;
        if (level === "warn" || level === "error") warnOf(event);
      },
    })
  );
  const record = { name: `guests/${guest.id}`, endpoint: "10.0.0.1:80", linger };
  await patiently(() => guest.register(record, { timeoutMs: PATIENCE_MS }));
  guests.push(guest);
}

const crowd = {
  async grow(count: number, invitation: Invitation): Promise<void> {
    await Promise.all(Array.from({ length: JOINING_AT_ONCE }, async () => {
      while (count-- > 0) await addGuest(invitation);
    }));
  },
  /** Each guest's gateway; how many have a link in reserve; and what they have warned of. */
  census: () => ({
    gateways: guests.map((guest) => attachmentOf(guest).gateway),
    withReserve: guests.filter((guest) => linksOf(guest).peers().length > 1).length,
    warnings,
  }),
};

export type Crowd = typeof crowd;

await serve(crowd);
