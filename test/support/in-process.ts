import { ApiServer } from "../../src/platform/deno/api-server.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { apiAt } from "./api.ts";

/** Real peers in this process, the first of them with its HTTP API on a free port. */
export async function startApiPeer(options = {}) {
  const overlay = await startOverlay({ peers: 1, ...options });
  const server = new ApiServer({ host: "127.0.0.1", port: 0 });
  server.serve(overlay.peers[0]);
  return {
    ...apiAt(server.url),
    overlay,
    async [Symbol.asyncDispose]() {
      await overlay.close();
      await server[Symbol.asyncDispose]();
    },
  };
}
