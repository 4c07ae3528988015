import type { MiddlewareHandler } from "hono";
import { routePath } from "hono/route";
import type { PeerContext } from "../../base/context.ts";
import type { Metric, Sample } from "./exposition.ts";

const BOUNDS_SECONDS = [
  0.0005,
  0.001,
  0.0025,
  0.005,
  0.01,
  0.025,
  0.05,
  0.1,
  0.25,
  0.5,
  1,
  2.5,
  5,
  10,
  Infinity,
];

interface Tally {
  readonly labels: { readonly method: string; readonly route: string };
  readonly byStatus: Map<number, number>;
  /** For each bound, the requests that took no longer. */
  readonly within: number[];
  seconds: number;
}

/** Counts, times and logs requests. They go by the route's pattern, so that users' names make no new series. */
export class RequestMeter {
  readonly #tallies = new Map<string, Tally>();

  constructor(private readonly context: PeerContext) {}

  readonly middleware: MiddlewareHandler = async (c, next) => {
    const { clock, log } = this.context;
    const startedAt = clock.now();
    await next();
    const ms = clock.now() - startedAt;
    const { req: { method, path }, res: { status } } = c;
    const route = routePath(c).replace(/\{.*\}/, "");
    const tally = route.endsWith("*") ? this.#tallyOf("other", "other") : this.#tallyOf(method, route);
    tally.byStatus.set(status, (tally.byStatus.get(status) ?? 0) + 1);
    log("debug", "request", { method, path, status, ms: Math.round(ms) });
    // A blocking query is slow because it was asked to be.
    if (path.startsWith("/v1/") && Number(c.req.query("index")) > 0) return;
    tally.seconds += ms / 1000;
    BOUNDS_SECONDS.forEach((bound, at) => tally.within[at] += Number(ms / 1000 <= bound));
  };

  metrics(): Metric[] {
    const tallies = [...this.#tallies.values()];
    return [{
      name: "http_requests_total",
      type: "counter",
      help: "HTTP requests answered.",
      samples: tallies.flatMap(({ labels, byStatus }) =>
        [...byStatus].map(([code, value]) => ({ labels: { ...labels, code: String(code) }, value }))
      ),
    }, {
      name: "http_request_duration_seconds",
      type: "histogram",
      help: "Time to the start of the answer. Blocking queries are left out.",
      samples: tallies.flatMap(histogramOf),
    }];
  }

  #tallyOf(method: string, route: string): Tally {
    let tally = this.#tallies.get(method + route);
    if (!tally) {
      tally = {
        labels: { method, route },
        byStatus: new Map(),
        within: BOUNDS_SECONDS.map(() => 0),
        seconds: 0,
      };
      this.#tallies.set(method + route, tally);
    }
    return tally;
  }
}

function histogramOf({ labels, within, seconds }: Tally): Sample[] {
  const buckets = BOUNDS_SECONDS.map((bound, at) => ({
    suffix: "_bucket",
    labels: { ...labels, le: bound === Infinity ? "+Inf" : String(bound) },
    value: within[at],
  }));
  return [...buckets, { suffix: "_sum", labels, value: seconds }, {
    suffix: "_count",
    labels,
    value: within.at(-1)!,
  }];
}
