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

/** A WebSocket that stays open while its object is out of memory. */
export interface HibernatableWebSocket extends WebSocket {
  /** Up to 16 KiB. */
  serializeAttachment(value: unknown): void;
  deserializeAttachment(): unknown;
}

export interface HibernatingState extends ObjectState {
  /** The socket's events go to the object's `webSocket…` methods, and not to listeners. */
  acceptWebSocket(ws: HibernatableWebSocket): void;
  getWebSockets(): HibernatableWebSocket[];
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

declare const WebSocketPair: new () => { 0: WebSocket; 1: ServerEnd };
type ServerEnd = HibernatableWebSocket & { accept(): void };

/** The answer to a WebSocket upgrade. `accept` has to accept the server's end, in either of the runtime's ways. */
export function switchProtocols(accept: (server: ServerEnd) => void): Response {
  const { 0: client, 1: server } = new WebSocketPair();
  accept(server);
  return new Response(null, { status: 101, webSocket: client } as ResponseInit);
}

/** The same for a socket that does not hibernate: what it belongs to lives in memory, and it must end with that. */
export function upgrade(accept: (socket: Socket) => void): Response {
  return switchProtocols((server) => {
    const socket = new StandardSocket(server);
    server.accept();
    accept(socket);
  });
}
