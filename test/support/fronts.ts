import { ownershipOf } from "../../src/lab/internals.ts";
import { ApiServer } from "../../src/platform/deno/api-server.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { apiAt } from "./api.ts";
import { serve } from "./run-cli.ts";

/** Real peers in this process, each with its HTTP API on a free port. */
export async function startFronts(size = 2, options = {}) {
  const overlay = await startOverlay({ peers: size, ...options });
  const servers = overlay.peers.map((peer) => {
    const server = new ApiServer({ host: "127.0.0.1", port: 0 });
    server.serve(peer);
    return server;
  });
  return {
    overlay,
    fronts: servers.map(({ url }, at) => ({ ...apiAt(url), peer: overlay.peers[at] })),
    async [Symbol.asyncDispose]() {
      await overlay.close();
      await Promise.all(servers.map((server) => server[Symbol.asyncDispose]()));
    },
  };
}

/** A service to check. It answers with whatever `status` is set to, and keeps the requests that it got. */
export function startService(body = null) {
  const server = serve((request) => {
    service.requests.push({ method: request.method, headers: new Headers(request.headers) });
    return new Response(body, { status: service.status });
  });
  const { host, port } = new URL(server.api);
  const service = { ...server, url: server.api, host, port: Number(port), status: 200, requests: [] };
  return service;
}

/** Makes the peer unable to vouch for its range, as it is just after inheriting it. Returns the way back. */
export function withholdVouching(peer) {
  const ownership = ownershipOf(peer);
  let { vouched } = ownership;
  Object.defineProperty(ownership, "vouched", { get: () => [], set: (ranges) => vouched = ranges });
  return () => Object.defineProperty(ownership, "vouched", { value: vouched, writable: true });
}
