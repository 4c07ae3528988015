import { Hono, type MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import * as v from "valibot";
import { CoppiceError, type ErrorCode, messageOf, notFound, quote } from "../base/errors.ts";
import type { Peer } from "../peer/peer.ts";
import type { ApiEnv } from "./access.ts";
import { consulRoutes } from "./consul/routes.ts";
import { errorResponse, statusOf } from "./errors.ts";
import { auditTrail } from "./gate/audit-trail.ts";
import { browserGuard } from "./gate/browser-guard.ts";
import { CLIENT_LIMITS, type ClientLimits } from "./gate/clients.ts";
import { Gate } from "./gate/gate.ts";
import type { Host } from "./host.ts";
import { METRICS_TYPE, writeMetrics } from "./metrics/exposition.ts";
import { peerMetrics } from "./metrics/peer-metrics.ts";
import { RequestMeter } from "./metrics/request-meter.ts";
import { warningMetrics } from "./metrics/warning-metrics.ts";
import { NodeHealth } from "./nodes/node-health.ts";
import { describeApi } from "./openapi.ts";
import { type Operation, operation, routesOf } from "./operation.ts";
import { chaosOperations } from "./routes/chaos.ts";
import { healthOperations } from "./routes/health.ts";
import { importOperations } from "./routes/imports.ts";
import { HEALTHZ_PATH, operatingOperations, readiness } from "./routes/operating.ts";
import { overlayOperations } from "./routes/overlay.ts";
import { prometheusOperations } from "./routes/prometheus.ts";
import { protocolOperations } from "./routes/protocols.ts";
import { recordOperations } from "./routes/records.ts";
import { trustOperations } from "./routes/trust.ts";
import { verifyOperations } from "./routes/verify.ts";
import { logWarnings } from "./warnings/log.ts";

export interface ApiOptions {
  /** Without a key: the names, besides loopback, under which it may be reached. */
  readonly isOwnHost?: (hostname: string) => boolean;
  readonly limits?: Partial<ClientLimits>;
  /** Consul's routes also take a token as `?token=`. */
  readonly allowQueryToken?: boolean;
}

const HEADERS_BY_CODE: Partial<Record<ErrorCode, Record<string, string>>> = {
  unauthorized: { "www-authenticate": 'Bearer realm="coppice"' },
  rate_limited: { "retry-after": "1", connection: "close" },
};

/** A peer's HTTP API, for any platform that speaks `fetch`. */
export function createApi(
  peer: Peer,
  { isOwnHost = () => false, limits, allowQueryToken }: ApiOptions = {},
  host: Host = {},
): Hono<ApiEnv> {
  const { context } = peer.core;
  const meter = new RequestMeter(context);
  const nodeHealth = new NodeHealth(peer.core);
  logWarnings(peer, host);
  return new Hono<ApiEnv>()
    .use(meter.middleware)
    .get(HEALTHZ_PATH, () => readiness(peer.status.get().ready))
    .use(peer.grant ? anyPage() : browserGuard(isOwnHost))
    .use(auditTrail(peer))
    .use(new Gate(peer, { ...CLIENT_LIMITS, ...limits }, allowQueryToken).middleware)
    .route("/", routesOf(apiOperations(host, nodeHealth)))
    .route("/v1", consulRoutes(nodeHealth, context.log))
    .get("/metrics", (c) => {
      const metrics = [
        ...peerMetrics(c.get("access").toRead()),
        ...warningMetrics(peer, host),
        ...meter.metrics(),
      ];
      return c.body(writeMetrics(metrics), 200, { "content-type": METRICS_TYPE });
    })
    .notFound(({ req }) =>
      errorResponse(notFound(`there is no route ${req.method} ${quote(req.path)}; see /api/openapi.json`))
    )
    .onError((error, { req }) => {
      const isExpected = error instanceof CoppiceError;
      if (!isExpected) {
        context.log("error", "request failed", {
          path: req.path,
          error: messageOf(error),
          stack: error.stack,
        });
      }
      const told = isExpected
        ? error
        : new CoppiceError("internal", "the peer failed to answer; its log has the cause");
      const response = req.path.startsWith("/v1/") ? consulError(told) : errorResponse(told);
      for (const header of Object.entries(HEADERS_BY_CODE[told.code] ?? {})) response.headers.set(...header);
      return response;
    });
}

/** A browser adds no token by itself, so a page that sends one may come from anywhere. */
function anyPage(): MiddlewareHandler {
  const allow = cors({
    maxAge: 7200,
    exposeHeaders: ["x-consul-index", "x-consul-lastcontact", "x-cache", "age", "retry-after"],
  });
  return (c, next) => c.req.header("origin") === undefined ? next() : allow(c, next);
}

/** Consul's clients show the body as the message. */
function consulError(error: CoppiceError): Response {
  const headers = { "content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff" };
  return new Response(error.message, { status: statusOf(error), headers });
}

export function apiOperations(host: Host = {}, nodeHealth?: NodeHealth): Operation[] {
  const operations: Operation[] = [
    ...recordOperations,
    ...healthOperations,
    ...importOperations(),
    ...overlayOperations,
    ...operatingOperations(host, () => nodeHealth?.settled),
    ...prometheusOperations,
    ...verifyOperations,
    ...trustOperations,
    ...chaosOperations,
    ...protocolOperations,
    operation({
      id: "describe",
      method: "GET",
      path: "/api/openapi.json",
      summary: "This description",
      answer: v.object({ openapi: v.string() }),
      handle: () => describeApi(operations),
    }),
  ];
  return operations;
}
