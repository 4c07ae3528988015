import { Credentials } from "../../src/auth/credentials.ts";
import { KeyPair } from "../../src/auth/keys.ts";
import { readToken } from "../../src/auth/token.ts";
import { signalingHello } from "../auth/support.ts";

/** What a peer with this token says to signaling. `run` tells its card from that of another run with the same key. */
export function handshakeOf(token, { key = new KeyPair(), run = 0, cardBytes = 1 } = {}) {
  const credentials = new Credentials(token, readToken(token), key, () => 0);
  const { id, pass, tokens: { overlay } } = credentials;
  const card = new Uint8Array(cardBytes).fill(run);
  return {
    id,
    key,
    card,
    hello: { ...signalingHello(id, card), token: { overlay, pass } },
    proofFor: ({ challenge }) => ({ type: "proof", signature: credentials.sign("signaling", challenge) }),
  };
}
