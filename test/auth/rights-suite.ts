/**
 * What each token can do over one kind of link. It goes round the library's own early refusals, so every refusal here
 * is the other peer's. A program of its own, like test/transport/link-suite.ts: it prints one line of JSON.
 */
import * as v from "valibot";
import { tapped } from "../../scripts/fuzz/world.ts";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { cardOf, countersOf, credentialsOf, linksOf } from "../../src/lab/internals.ts";
import { CENSUS } from "../../src/peer/inspect/changes.ts";
import { accessByGateway, directAccess } from "../../src/peer/inspect/member-access.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { checkRegistration } from "../../src/registry/model/registration.ts";
import { procedure } from "../../src/transport/calls.ts";
import { Link } from "../../src/transport/link.ts";
import { Links } from "../../src/transport/links.ts";
import { messageKind } from "../../src/transport/messenger.ts";
import { until } from "../support/until.ts";
import { badTokens, unchecked } from "./forgeries.ts";
import { ROLES } from "./roles.ts";

const [kind] = Deno.args;
const key = createOverlayKey();
const errors = [];
const log = (level, event, fields) => level === "error" && errors.push(`${event} ${fields.stack}`);
const overlay = await startOverlay({ key, peers: 0, period: "1s", allowChaos: true });
const host = await overlay.join({ transport: kind, log });
await host.register({ name: "db", onConnect: (channel) => channel.close() });
const counters = countersOf(host);
const { accessLog } = credentialsOf(host);

/** True if it worked, and false if the other peer forbade it. */
const unlessForbidden = (work) =>
  work.then(Boolean, (error) => error.code === "forbidden" ? false : `${error.code}: ${error.message}`);

function register({ core }, name) {
  const registration = checkRegistration({ name });
  const ref = { ...registration, owner: core.context.id };
  return unlessForbidden((async () => {
    try {
      await core.register([registration]);
      return (await host.lookup(name)).records.length === 1;
    } finally {
      await core.owner.withdraw(core.context.id, [ref]).catch(() => {});
    }
  })());
}

/** For a message, whose only refusal is a count, or a guest's link closing. */
async function isObeyed({ core, id }, name, body, answer) {
  const { messenger, links } = core.transport;
  await until(() => links.to(host.id) && linksOf(host).to(id));
  const [link, refusals] = [links.to(host.id), counters.byLabel("refused").get("message")];
  let answered = false;
  messenger.on(messageKind(answer, v.unknown()), () => answered = true);
  messenger.note(host.id, messageKind(name, v.unknown()), body);
  await until(() =>
    answered || links.to(host.id) !== link || counters.byLabel("refused").get("message") !== refusals
  );
  return answered;
}

const callHost = ({ core }, name, request) =>
  unlessForbidden(
    core.transport.calls.call(host.id, procedure(name, v.any(), v.any()), request, 9000).then(() => true),
  );

const OPERATIONS = {
  find: ({ core }) => unlessForbidden(core.find({ name: "db" }).then(({ records }) => records.length)),
  complete: ({ core }) => unlessForbidden(core.complete({ prefix: "d" }).then(({ names }) => names.length)),
  watch: ({ core }) => unlessForbidden(core.watch({ name: "db" }).next().then(({ value }) => value.record)),
  peers: ({ core }) => unlessForbidden(core.peers({}).then(({ length }) => length)),
  nodes({ core }) {
    const access = core.attachment
      ? accessByGateway(core.context, core.attachment)
      : directAccess(core.transport.calls, core.overlay.members);
    return unlessForbidden(access.ask(host.id, CENSUS, ""));
  },
  connect: ({ core }) => unlessForbidden(core.channels.connect({ key: "db", owner: host.id, id: "db" })),
  "app/x": (peer) => register(peer, "app/x"),
  "etc/x": (peer) => register(peer, "etc/x"),
  steal: (peer) => callHost(peer, "write", { puts: [], drops: [{ key: "db", owner: host.id, id: "db" }] }),
  repair: (peer) => callHost(peer, "mend", { sweep: false }),
  forget: (peer) => callHost(peer, "forget", "nobody"),
  members: (peer) => callHost(peer, "members", { members: [], lost: [] }),
  tree: (peer) => isObeyed(peer, "enter", { key: "db", ticket: 1 }, "ended"),
  chaos: (peer) => isObeyed(peer, "chaos-order", { ticket: 1, order: { type: "STOP" } }, "chaos-report"),
};

const rights = {};
for (const [role, invite] of Object.entries(ROLES)) {
  await using peer = await overlay.join({ token: createInvite(key, invite), transport: kind, log });
  const outcomes = rights[role] = { link: linksOf(peer).to(host.id).kind };
  for (const [name, operation] of Object.entries(OPERATIONS)) outcomes[name] = await operation(peer);
}

// A guest in good standing lends its way to the host, so that signaling's own checks stop nothing.
let connector;
const { add } = Links.prototype;
Links.prototype.add = function (given) {
  add.call(this, connector = given);
};
const lenders = [];
while (lenders.length < 2) lenders.push({ ...await overlay.joinAsGuest({ transport: kind }), connector });
const opened = [];
linksOf(host).opened.on(({ id }) => opened.push(id));

/** Taken in turn, since each may only make so many offers. */
function nextSocket() {
  lenders.reverse();
  return lenders[0].connector.connect(cardOf(host), new AbortController().signal);
}

/** "admitted", or the host's reason. */
async function greet(credentials, { guest = true, id = credentials?.id ?? "nobody", tap = () => {} } = {}) {
  const card = { ...cardOf(lenders[0]), id, guest };
  const socket = tapped(await nextSocket(), tap);
  const warnings = [];
  const { write } = accessLog;
  accessLog.write = (_, event, { peer, reason }) =>
    event === "link refused" && peer === id && warnings.push(reason);
  const link = new Link(lenders[0].core.context, socket, kind, true, { card, credentials }, {
    opened() {},
    received() {},
    closed() {},
  });
  await until(() => opened.includes(id) || warnings.length > 0);
  accessLog.write = write;
  link.close("done");
  return opened.includes(id) ? "admitted" : warnings[0];
}

/** Says these frames on a new socket, and then whatever `echo` makes of the host's. */
async function replay(frames, echo = false) {
  const socket = await nextSocket();
  const before = opened.length;
  const { write } = accessLog;
  let refusal;
  accessLog.write = (_, event, { reason }) => event === "link refused" && (refusal = reason);
  socket.onFrame = (frame) => echo && socket.send(new Uint8Array(frame));
  for (const frame of frames) socket.send(frame);
  await until(() => refusal || opened.length > before);
  accessLog.write = write;
  return refusal ?? "admitted";
}

const handshakes = {};
const reader = () => unchecked(createInvite(key), key.x);
const recorded = [];
handshakes.valid = await greet(reader(), {
  tap: (frame, isSent) => isSent && recorded.push(new Uint8Array(frame)),
});
for (const [name, [token]] of Object.entries(badTokens(key, (revocation) => host.revoke(revocation)))) {
  handshakes[name] = await greet(token && unchecked(token, key.x));
}
handshakes["a guest's, shown as a member's"] = await greet(reader(), { guest: false });
handshakes["another's pass"] = await greet({ ...reader(), pass: reader().pass });
handshakes["another's pass and id"] = await greet({ ...reader(), sign: reader().sign });
handshakes.replayed = await replay(recorded);
handshakes.reflected = await replay([], true);

const isIntact = (await host.lookup("db")).records.length === 1;
console.log(JSON.stringify({ rights, handshakes, errors, isIntact }));
await overlay.close();
