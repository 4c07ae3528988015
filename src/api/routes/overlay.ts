import * as v from "valibot";
import { described } from "../../base/described.ts";
import { allNodes } from "../../peer/inspect/all-nodes.ts";
import type { Peer } from "../../peer/peer.ts";
import { Rtt, Whole, Zone } from "../answers.ts";
import { operation } from "../operation.ts";
import { flag, text, texts } from "../requests.ts";

const Reference = v.object({ id: v.string(), label: v.string() });
const Token = v.optional(described(
  v.object({ id: v.string(), label: v.nullable(v.string()) }),
  "Its token, if this peer has met it on a link or on a record",
));

function tokenOf(owner: string, peer: Peer): v.InferOutput<typeof Token> {
  const { links, credentials } = peer.core.transport;
  const grant = owner === peer.id
    ? peer.grant
    : links.to(owner)?.grant ?? credentials?.tokens.lastGrantOf(owner);
  return grant ? { id: grant.id, label: grant.label } : undefined;
}

export const overlayOperations = [
  operation({
    id: "status",
    method: "GET",
    path: "/api/status",
    summary: "This peer",
    answer: v.object({
      id: v.string(),
      kind: v.picklist(["deno", "browser", "edge"]),
      ready: v.boolean(),
      peers: described(Whole, "Live members, itself included"),
      nodes: described(Whole, "Those hosted here"),
      unreachable: described(Whole, "Members lately lost without a goodbye"),
      zone: Zone,
      signaling: described(v.boolean(), "It is connected to a signaling server"),
      lapsed: v.optional(described(v.string(), "Why its own token no longer holds")),
    }),
    handle: ({ access }) => access.toRead().status.get(),
  }),
  operation({
    id: "signaling",
    method: "GET",
    path: "/api/signaling",
    summary: "The signaling servers through which this peer joined",
    answer: v.array(v.object({ url: v.string(), connected: v.boolean() })),
    handle: ({ access }) =>
      access.toRead().core.transport.signaling.map(({ url, connected }) => ({ url, connected })),
  }),
  operation({
    id: "peers",
    method: "GET",
    path: "/api/peers",
    summary: "The live members",
    parameters: v.strictObject({ all: flag("Also the members that are dead or have left") }),
    answer: v.array(v.object({
      id: v.string(),
      name: v.string(),
      kind: v.string(),
      position: v.nullable(v.string()),
      nodes: Whole,
      zone: Zone,
      rtt: Rtt,
      link: v.picklist(["self", "websocket", "webrtc", "relay", "none"]),
      token: Token,
    })),
    async handle({ access, parameters }) {
      const peer = access.toRead();
      return (await peer.peers(parameters)).map((member) => ({ ...member, token: tokenOf(member.id, peer) }));
    },
  }),
  operation({
    id: "owners",
    method: "GET",
    path: "/api/owners",
    summary: "What this peer knows of the owners of records that it has read",
    parameters: v.strictObject({ id: texts("An owner's id; may be repeated") }),
    answer: v.array(v.object({
      id: v.string(),
      name: described(v.nullable(v.string()), "Null for one that is no member"),
      state: v.nullable(v.picklist(["alive", "suspect", "dead", "left"])),
      token: Token,
    })),
    handle({ access, parameters: { id: ids = [] } }) {
      const peer = access.toRead();
      return ids.map((id) => {
        const { name = null, state = null } = peer.core.overlay.members.valid(id) ?? {};
        return { id, name, state, token: tokenOf(id, peer) };
      });
    },
  }),
  operation({
    id: "nodes",
    method: "GET",
    path: "/api/nodes",
    summary: "This peer's nodes as they are, unrepaired",
    parameters: v.strictObject({
      all: flag("Every peer's nodes"),
      prefix: text("Only the labels that start with this"),
    }),
    answer: v.array(v.object({
      ...Reference.entries,
      peer: v.string(),
      state: v.string(),
      parent: v.nullable(Reference),
      children: v.array(Reference),
      records: Whole,
    })),
    handle({ access, parameters: { all, prefix } }) {
      const { core } = access.toRead();
      return all ? allNodes(core, prefix) : core.inspector.nodes(prefix);
    },
  }),
];
