/** One node's machine, alone. An address is written `label@id`; the id's first part is its peer. */
import assert from "node:assert/strict";
import { createActor } from "xstate";
import { Children } from "../../../actors/children.ts";
import { newMemory } from "../../../actors/node.ts";
import { RecordSet } from "../../../actors/record-set.ts";
import { trieNode } from "../../../actors/trie-node/machine.ts";

export function at(text) {
  if (typeof text !== "string") return { ...text, ...at(text.at) };
  const [label, id = `here.${label}`] = text.split("@");
  return { id, label };
}

export function record(key, id = key) {
  return { key, owner: "owner", id, name: key, endpoint: null, attrs: {}, lingerMs: 1000 };
}

function show({ id, label }) {
  return id === `here.${label}` ? label : `${label}@${id}`;
}

function describe({ to, message }) {
  const { type, parent, children = [], records = [], record, mayFoundRoot, onlyMoving, triedTwin } = message;
  const details = [
    parent && show(parent),
    ...children.map(show),
    ...[...records, ...record ? [record] : []].map(({ key }) => `#${key}`),
    mayFoundRoot && "mayFoundRoot",
    onlyMoving && "onlyMoving",
    triedTwin && "triedTwin",
  ].filter(Boolean);
  return `${type}${details.length > 0 ? `(${details.join(" ")})` : ""} to ${show(to)}`;
}

/**
 * `records` are keys: by default the node holds one of its own. `homes` gives the labels whose home is not `here`.
 * `local` lists the other nodes on the peer as `{at, parent, children}`; any other neighbour counts as remote.
 */
export function node(address, { machine = trieNode, ...options } = {}) {
  const self = at(address);
  const { parent = null, children = [], records = [self.label], homes = {}, local = [], nearest } = options;
  const peer = {
    homeOf: (label) => homes[label] ?? "here",
    anyPeer: () => "any",
    mint: (label, at = peer.homeOf(label)) => ({ id: `${at}.new`, label }),
    local: ({ id }) =>
      local.filter((other) => at(other.at).id === id).map((other) => memoryOf(at(other.at), other))[0],
    nearestAbove: () => nearest === undefined ? undefined : at(nearest),
    now: () => bench.now,
  };
  const memoryOf = (address, { parent = null, children = [] }) => ({
    ...newMemory(address, null, peer),
    parent: parent === null ? null : { silence: 0, ...at(parent) },
    children: new Children(
      address.label,
      children.map((child) => ({ silence: 0, unborn: false, ...at(child) })),
    ),
  });
  const context = {
    ...memoryOf(self, { parent, children }),
    records: new RecordSet(records.map((key) => record(key))),
    waited: options.waited ?? 0,
    pendingWaves: options.pendingWaves ?? [],
  };
  const value = options.state ?? (parent !== null ? "attached" : self.label === "" ? "root" : "orphan");
  const actor = createActor(machine, { snapshot: machine.resolveState({ value, context }) });
  let sent = [];
  actor.on("send", (effect) => sent.push(effect));
  actor.start();

  const bench = {
    now: 0,
    /** What the last event made it send. */
    get messages() {
      return sent.map(({ message }) => message);
    },
    get(type, from, fields = {}) {
      sent = [];
      actor.send({ type, ...from !== undefined && { from: at(from) }, ...fields });
      return bench;
    },
    tick: () => bench.get("TICK"),
    sends(...expected) {
      assert.deepEqual(sent.map(describe), expected);
      return bench;
    },
    /** Compares the given fields only. */
    is(expected) {
      const { value: state, context: { parent, children, records } } = actor.getSnapshot();
      const actual = {
        state,
        parent: parent && show(parent),
        silence: parent?.silence,
        children: children.toArray().map(show).sort(),
        unborn: children.toArray().filter(({ unborn }) => unborn).map(show),
        records: records.toArray().map(({ key }) => key),
      };
      assert.deepEqual(
        Object.fromEntries(Object.keys(expected).map((field) => [field, actual[field]])),
        expected,
      );
      return bench;
    },
  };
  return bench;
}

export const put = (key, triedTwin = false) => ({ record: record(key), triedTwin });
export const belongings = (children, keys = []) => ({
  children: children.map(at),
  records: keys.map((key) => record(key)),
});
