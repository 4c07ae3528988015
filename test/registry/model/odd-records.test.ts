/** Whatever is accepted survives, and whatever is refused leaves no trace. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { keyOf } from "../../../actors/labels.ts";
import { decode, encode } from "../../../signaling/protocol.ts";
import { createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { readRecords } from "../../../src/formats/read-records.ts";
import { EXPORT_FORMATS, formatRecords, withoutOwners } from "../../../src/formats/write-records.ts";
import { attachmentOf } from "../../../src/lab/internals.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { oddText } from "../../support/odd-text.ts";
import { until } from "../../support/until.ts";

const SEED = Number(Deno.env.get("COPPICE_SEED") ?? 1);
const WAIT = { timeoutMs: 60_000 };

const value = fc.oneof({ weight: 4, arbitrary: oddText }, fc.double(), fc.integer(), fc.boolean());
const offers = fc.record({
  name: oddText,
  id: oddText,
  endpoint: fc.option(oddText),
  attrs: fc.array(fc.tuple(oddText, value), { maxLength: 4 }).map(Object.fromEntries),
});
const KNOWN = [
  { name: "shadowed", attrs: { constructor: "x", toJSON: "y" } },
  { name: "marked", attrs: { note: `\ufeff${"x".repeat(70)}` } },
  { name: `\ufeff${"x".repeat(70)}`, attrs: { [`\ufeff${"k".repeat(70)}`]: 1 } },
];

const spell = ({ name, id, endpoint = null, attrs }) =>
  JSON.stringify([name, id || endpoint || name, endpoint || null, Object.entries(attrs)]);
const spellAll = (records) => records.map(spell).sort();

Deno.test("any text crosses the wire unchanged, as a key and as a value", () =>
  fc.assert(
    fc.property(oddText, oddText, (key, text) => {
      fc.pre(key !== "__proto__" && key.isWellFormed() && text.isWellFormed());
      const message = [
        text,
        { constructor: key, toJSON: text, [key]: text },
        Uint8Array.of(0xef, 0xbb, 0xbf),
        text,
      ];
      assert.deepEqual(decode(new Uint8Array(encode(message))), message);
    }),
    { numRuns: 2_000, seed: SEED },
  ));

for (const key of [undefined, createOverlayKey()]) {
  Deno.test(`odd records survive the wire, a disk, a restart, a move and an export, ${key ? "with" : "without"} a key`, async () => {
    const data = Deno.makeTempDirSync();
    using _ = { [Symbol.dispose]: () => Deno.removeSync(data, { recursive: true }) };
    await using overlay = await startOverlay({
      peers: 2,
      key,
      period: "1s",
      indexes: ["constructor", "toJSON"],
    });
    const [reader] = overlay.peers;
    const owner = await overlay.join({ data });
    const guest = await overlay.joinAsGuest();
    const views = [reader, guest].map((peer) => {
      const view = new Map();
      (async () => {
        for await (const { type, record } of peer.watch()) {
          if (type === "put") view.set(spell(record), record);
          if (type === "delete") view.delete(spell(record));
        }
      })();
      return view;
    });

    const accepted = new Map();
    let refused = 0;
    for (const [i, offer] of [...KNOWN, ...await fc.sample(offers, { numRuns: 300, seed: SEED })].entries()) {
      const identity = `${keyOf(offer.name)}\0${offer.id || offer.endpoint || offer.name}`;
      if (accepted.has(identity)) continue;
      // The known ones go through both.
      for (const peer of i < KNOWN.length ? [owner, guest] : [i % 2 ? owner : guest]) {
        const mine = i < KNOWN.length ? { ...offer, id: peer.id } : offer;
        await peer.register({ ...mine, linger: "1h" }, WAIT).then(
          () => accepted.set(i < KNOWN.length ? identity + peer.id : identity, mine),
          (error) => {
            assert.ok(["bad_input", "limit_exceeded"].includes(error.code) && i >= KNOWN.length, error);
            refused++;
          },
        );
      }
    }
    const wanted = spellAll([...accepted.values()]);
    assert.ok(wanted.length > 150 && refused > 20, `${wanted.length} accepted, ${refused} refused`);
    const findsAll = async (peer) => {
      const { records, complete } = await peer.find({ limit: 10_000 }, WAIT);
      assert.deepEqual([complete, spellAll(records)], [true, wanted]);
      return records;
    };
    for (const peer of [reader, owner, guest]) await findsAll(peer);
    for (const offer of accepted.values()) {
      assert.ok(
        (await guest.lookup(offer.name, WAIT)).records.map(spell).includes(spell(offer)),
        spell(offer),
      );
    }

    await owner.close();
    // Only its folder can bring its records back now.
    await until(() => reader.forget(owner.id).then(() => true));
    const restarted = await overlay.join({ data });
    attachmentOf(guest).startOver();
    const records = await findsAll(restarted);
    await findsAll(guest);
    for (const view of views) await until(() => String([...view.keys()].sort()) === String(wanted));

    const unordered = (list) =>
      spellAll(list.map((one) => ({ ...one, attrs: Object.fromEntries(Object.entries(one.attrs).sort()) })));
    for (const format of EXPORT_FORMATS) {
      const file = new Blob([...formatRecords(withoutOwners(records), format)]);
      assert.deepEqual(unordered((await readRecords(file.stream())).records), unordered(records), format);
    }
  });
}
