/** The little of the Workers runtime that Coppice uses. The full types would clash with those of Deno and the DOM. */
import type { Socket } from "../../base/ports.ts";
import { clientAddress } from "../client-address.ts";
import type { SqlValue } from "../sql-store.ts";
import { StandardSocket } from "../web-socket.ts";

export interface ObjectStorage {
  readonly sql: { exec(statement: string, ...values: SqlValue[]): { toArray(): Record<string, unknown>[] } };
  readonly kv: { get(key: string): unknown; put(key: string, value: string): void };
  transactionSync(work: () => void): void;
  sync(): Promise<void>;
  setAlarm(epochMs: number): Promise<void>;
  deleteAlarm(): Promise<void>;
}

export interface ObjectState {
  readonly id: { readonly name?: string };
  readonly storage: ObjectStorage;
}

export interface Namespace<Stub> {
  getByName(name: string): Stub;
}

export interface Fetcher {
  fetch(request: Request): Promise<Response>;
}

/** workerd names the client in `cf`, and Cloudflare in a header that it lets no client set. */
export function clientOf(request: Request): string | undefined {
  const { headers, cf } = request as Request & { cf?: { clientIp?: string } };
  return clientAddress(
    cf?.clientIp ?? headers.get("cf-connecting-ip") ?? undefined,
    headers.get("x-forwarded-for"),
  );
}

declare const WebSocketPair: new () => { 0: WebSocket; 1: WebSocket & { accept(): void } };

/** The answer to a WebSocket upgrade, whose socket goes to `accept`. */
export function upgrade(accept: (socket: Socket) => void): Response {
  const { 0: client, 1: server } = new WebSocketPair();
  const socket = new StandardSocket(server);
  // Not the hibernating kind: what a socket belongs to lives in memory, and must end with it.
  server.accept();
  accept(socket);
  return new Response(null, { status: 101, webSocket: client } as ResponseInit);
}
