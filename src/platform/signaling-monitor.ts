import type { Refusal } from "../../signaling/admission.ts";
import type { Hub, HubObserver, Visitor } from "../../signaling/hub.ts";
import type { Metric, Sample } from "../api/metrics/exposition.ts";
import { parsePart } from "../auth/jwt.ts";
import { Counters } from "../base/counters.ts";
import type { Clock, Log } from "../base/ports.ts";
import { rationed } from "../base/rationed-log.ts";
import { VERSION } from "../base/version.ts";

/** A refusal's message may quote what a stranger sent, so whatever could be a token's secret is left out. */
const SECRET = /~[\w-]+/g;

const USUAL_REFUSALS = ["bad_input", "forbidden", "limit_exceeded", "rate_limited", "unauthorized"];

/** A signaling server's log and metrics. It sets no timer, so a hub that hibernates can have one. */
export class SignalingMonitor implements HubObserver {
  readonly #counters = new Counters();
  readonly #log: Log;

  constructor(clock: Clock, log: Log = () => {}) {
    this.#log = rationed(log, () => clock.now());
  }

  admitted(visitor: Visitor, role: "member" | "guest", isRenewal: boolean): void {
    if (isRenewal) return this.#log("info", "token renewed", { ...visitor });
    this.#counters.add("admissions", role);
    // Two events, so that a crowd of guests does not use up the members' ration.
    this.#log("info", `${role} admitted`, { ...visitor });
  }

  refused(visitor: Visitor, { code, message }: Refusal): void {
    this.#counters.add("refusals", code);
    this.#log("warn", "peer refused", { ...visitor, code, reason: message.replace(SECRET, "~…") });
  }

  revoked(revocation: string, toldBy: string): void {
    const { revokes } = parsePart(revocation.split(".")[1]) as { revokes?: string };
    this.#counters.add("revocations");
    this.#log("info", "token revoked", { token: revokes, toldBy });
  }

  relayed(bytes: number): void {
    this.#counters.add("relayed_frames");
    this.#counters.add("relayed_bytes", "", bytes);
  }

  undelivered(): void {
    this.#counters.add("undelivered_frames");
  }

  metricsOf({ connections, maxConnections, members, size }: Hub): Metric[] {
    const gauge = (name: string, help: string, value: number, labels?: Sample["labels"]): Metric => (
      { name: `signaling_${name}`, type: "gauge", help, samples: [{ value, labels }] }
    );
    return [
      gauge("info", "The server's version.", 1, { version: VERSION }),
      gauge("connections", "Open connections, those in their handshake included.", connections),
      gauge("max_connections", "The limit on connections.", maxConnections),
      gauge("members", "Members that are connected.", members),
      gauge("guests", "Guests that are connected.", size - members),
      this.#counter("admissions", "Peers that were let in.", "role", ["member", "guest"]),
      this.#counter("refusals", "Connections that were turned away or cut off.", "code", USUAL_REFUSALS),
      this.#counter("revocations", "Revocations that were news."),
      this.#counter("relayed_frames", "Frames passed from one peer to another."),
      this.#counter("relayed_bytes", "Their size."),
      this.#counter("undelivered_frames", "Frames for peers that were absent or behind."),
    ];
  }

  /** The `usual` values are shown from zero, or Prometheus would not see their first increase. */
  #counter(name: string, help: string, label?: string, usual = [""]): Metric {
    const totals = this.#counters.byLabel(name);
    const samples = [...new Set([...usual, ...totals.keys()])].map((text) => ({
      labels: label ? { [label]: text } : {},
      value: totals.get(text) ?? 0,
    }));
    return { name: `signaling_${name}_total`, type: "counter", help, samples };
  }
}
