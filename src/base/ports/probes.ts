export interface HttpProbe {
  readonly url: string;
  readonly method: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** Told of the proxy that the request is sent to, since a failure may then be the proxy's. */
  readonly onProxy?: (host: string) => void;
}

/** How health checks reach a service. A platform leaves out what it cannot do. Each rejects with the cause. */
export interface Probes {
  /** Gives the response's status code. */
  readonly http?: (request: HttpProbe, signal: AbortSignal) => Promise<number>;
  /** Connects, and hangs up. */
  readonly tcp?: (host: string, port: number, signal: AbortSignal) => Promise<void>;
}
