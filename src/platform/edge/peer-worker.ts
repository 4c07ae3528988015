/** The Worker in front of a deployment's edge peers. */
import { forbidden } from "../../base/errors.ts";
import { strangerRefusal } from "../exposure.ts";
import { type EdgePeer, unknownPeer } from "./edge-peer.ts";
import { answering } from "./responses.ts";
import { clientOf, type Namespace } from "./runtime.ts";
import { peerSettings, type PeerVariables } from "./settings.ts";

export { EdgePeer } from "./edge-peer.ts";

export interface PeerEnv extends PeerVariables {
  readonly PEERS: Namespace<Pick<EdgePeer, "fetch" | "status" | "leave">>;
}

/** Sends `/peers/NAME/…` to the peer of that name, and any other path to the first. `/healthz` starts them all. */
function fetch(request: Request, env: PeerEnv): Promise<Response> {
  return answering(async () => {
    const { names, stopKey, ...protection } = peerSettings(env);
    const refusal = strangerRefusal(clientOf(request), protection);
    if (refusal !== null) throw forbidden(refusal);
    const url = new URL(request.url);
    if (url.pathname === "/healthz") {
      const ask = async (name: string) => ({ name, id: (await env.PEERS.getByName(name).status()).id });
      return Response.json({ ok: true, peers: await Promise.all(names.map(ask)) });
    }
    if (stopKey && url.pathname === `/stop/${stopKey}`) {
      await Promise.all(names.map((name) => env.PEERS.getByName(name).leave()));
      return Response.json({ ok: true });
    }
    const [, name = names[0], path] = /^(?:\/peers\/([^/]+))?(.*)$/.exec(url.pathname)!;
    if (!names.includes(name)) throw unknownPeer(name);
    url.pathname = path;
    return env.PEERS.getByName(name).fetch(new Request(url, request));
  });
}

export default { fetch };
