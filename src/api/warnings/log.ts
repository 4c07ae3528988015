import type { Peer } from "../../peer/peer.ts";
import type { Host } from "../host.ts";
import { type WarningCheck, warningsOf } from "./warnings.ts";

/** The others are logged as they happen. */
const EVENTS: Partial<Record<WarningCheck, string>> = {
  token: "token near expiry",
  certificate: "certificate near expiry",
  disk: "disk nearly full",
  capacity: "peer over capacity",
};
const LOOK_EVERY_PERIODS = 5;
const REMIND_EVERY_MS = 3_600_000;

/** Logs a warning when it starts, each hour while it lasts, and when it ends. */
export function logWarnings(peer: Peer, host: Host): void {
  const { heartbeat, context: { clock, log, periodMs } } = peer.core;
  const loggedAt = new Map<WarningCheck, number>();
  let lookedAt = -Infinity;
  heartbeat.pulsed.on(() => {
    const now = clock.now();
    if (now - lookedAt < LOOK_EVERY_PERIODS * periodMs) return;
    lookedAt = now;
    const warnings = warningsOf(peer, host);
    for (const check of loggedAt.keys()) {
      if (warnings.some((warning) => warning.check === check)) continue;
      loggedAt.delete(check);
      log("info", "warning ended", { check });
    }
    for (const { check, finding, advice } of warnings) {
      const event = EVENTS[check];
      if (!event || now - (loggedAt.get(check) ?? -Infinity) < REMIND_EVERY_MS) continue;
      loggedAt.set(check, now);
      log("warn", event, { finding, advice });
    }
  });
}
