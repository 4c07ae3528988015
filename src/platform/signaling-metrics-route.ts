import { equalBytes } from "@noble/ciphers/utils.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { utf8ToBytes } from "@noble/hashes/utils.js";
import type { SignalingOptions } from "../../signaling/app.ts";
import { errorResponse } from "../api/errors.ts";
import { type Metric, METRICS_TYPE, writeMetrics } from "../api/metrics/exposition.ts";
import { badInput, forbidden, unauthorized } from "../base/errors.ts";

/** Too many to guess, since attempts are not rationed. */
const SHORTEST_SECRET = 16;

/**
 * Signaling's `GET /metrics`, for whoever shows the secret or, without one, for this machine. An overlay's token will
 * not do: the figures cover every overlay, and signaling must never be shown a whole token.
 */
export function metricsRoute(
  secret: string | undefined,
  metrics: () => Metric[],
): SignalingOptions["metrics"] {
  checkMetricsSecret(secret);
  return (request, address) => {
    if (secret === undefined && address !== undefined) {
      return errorResponse(forbidden("other machines may read the metrics only if --metrics-secret is set"));
    }
    if (secret !== undefined && !showsSecret(request, secret)) {
      const refusal = errorResponse(unauthorized("send the server's --metrics-secret as a bearer token"));
      refusal.headers.set("www-authenticate", 'Bearer realm="coppice"');
      return refusal;
    }
    return new Response(writeMetrics(metrics()), { headers: { "content-type": METRICS_TYPE } });
  };
}

export function checkMetricsSecret(secret: string | undefined): void {
  if (secret === undefined || (secret.length >= SHORTEST_SECRET && /^[!-~]+$/.test(secret))) return;
  throw badInput(`--metrics-secret must be at least ${SHORTEST_SECRET} ASCII characters, without spaces`);
}

function showsSecret({ headers }: Request, secret: string): boolean {
  const shown = headers.get("authorization")?.replace(/^Bearer +/i, "") ?? "";
  return equalBytes(sha256(utf8ToBytes(shown)), sha256(utf8ToBytes(secret)));
}
