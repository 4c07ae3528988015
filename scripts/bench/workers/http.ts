/** The load generator of every HTTP run. It writes ready-made requests to raw sockets, to leave the CPU to the servers. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { serve } from "./serve.ts";
import { IN_FLIGHT, inFlight, medianMs, perSecond } from "./workloads.ts";

export interface Exchange {
  readonly path: string;
  /** It makes the request a POST. ASCII only. */
  readonly body?: string;
  readonly token?: string;
  /** The response's body must contain each of these. ASCII only. */
  readonly wanted: readonly string[];
}

/** Kept alive, with one request at a time. */
class Connection {
  #received = "";
  #response = Promise.withResolvers<string>();

  constructor(readonly socket: Socket) {
    socket.setNoDelay().setEncoding("latin1");
    socket.on("data", (text) => {
      this.#received += text;
      if (isWhole(this.#received)) this.#response.resolve(this.#received);
    });
    socket.on("error", (error) => this.#response.reject(error));
    socket.on("end", () => this.#response.reject(new Error("the server closed a connection")));
  }

  ask(request: string): Promise<string> {
    this.#received = "";
    this.#response = Promise.withResolvers();
    this.socket.write(request, "latin1");
    return this.#response.promise;
  }
}

function isWhole(response: string): boolean {
  const bodyAt = response.indexOf("\r\n\r\n") + 4;
  if (bodyAt < 4) return false;
  const length = /\r\ncontent-length: (\d+)/i.exec(response)?.[1];
  if (length !== undefined) return response.length >= bodyAt + Number(length);
  return response.endsWith("\r\n\r\n") && response.includes("\r\n0\r\n", bodyAt);
}

function requestOf({ path, body, token }: Exchange, host: string): string {
  const lines = [
    `${body === undefined ? "GET" : "POST"} ${path} HTTP/1.1`,
    `Host: ${host}`,
    ...token ? [`Authorization: Bearer ${token}`] : [],
    ...body === undefined ? [] : ["Content-Type: application/json", `Content-Length: ${body.length}`],
  ];
  return `${lines.join("\r\n")}\r\n\r\n${body ?? ""}`;
}

/** `work` gets a way to make the exchange with that index on one of the connections, which are spread over the servers. */
async function withConnections<Result>(
  urls: string[],
  exchanges: Exchange[],
  lanes: number,
  work: (exchange: (index: number, lane: number) => Promise<void>) => Promise<Result>,
): Promise<Result> {
  const servers = urls.map((url) => new URL(url));
  const requests = servers.map(({ host }) => exchanges.map((exchange) => requestOf(exchange, host)));
  const connections = await Promise.all(Array.from({ length: lanes }, async (_, lane) => {
    const { hostname, port } = servers[lane % servers.length];
    const socket = connect(Number(port), hostname);
    await once(socket, "connect");
    return new Connection(socket);
  }));
  const result = await work(async (i, lane) => {
    const response = await connections[lane].ask(requests[lane % servers.length][i]);
    if (response.startsWith("HTTP/1.1 200") && exchanges[i].wanted.every((text) => response.includes(text))) {
      return;
    }
    throw new Error(`wrong answer for ${exchanges[i].path}: ${response}`);
  });
  for (const { socket } of connections) socket.destroy();
  return result;
}

const methods = {
  requestsPerSecond: (urls: string[], exchanges: Exchange[], forMs: number) =>
    withConnections(
      urls,
      exchanges,
      IN_FLIGHT,
      (exchange) => perSecond(forMs, (count, lane) => exchange(count % exchanges.length, lane)),
    ),

  onceEachPerSecond: (url: string, exchanges: Exchange[]) =>
    withConnections([url], exchanges, IN_FLIGHT, async (exchange) => {
      const startedAt = performance.now();
      return 1000 * await inFlight((i) => i < exchanges.length, exchange) / (performance.now() - startedAt);
    }),

  medianMs: (url: string, exchanges: Exchange[]) =>
    withConnections(
      [url],
      exchanges,
      1,
      (exchange) => medianMs([...exchanges.keys()], (i) => exchange(i, 0)),
    ),
};

export type HttpLoad = typeof methods;
serve(methods);
