import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { LIMITS } from "../../src/base/limits.ts";
import { batchesOf } from "../../src/cli/batches.ts";
import { readFile } from "../../src/cli/read-file.ts";
import { readRecords } from "../../src/formats/read-records.ts";
import { EXPORT_FORMATS, formatRecords, withoutOwners } from "../../src/formats/write-records.ts";
import { assertOutcome, CASES, record } from "./cases.ts";

async function* chunksOf(content, size) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

const read = (content, options = {}, chunkSize = 4096) => readRecords(chunksOf(content, chunkSize), options);
const recordsOf = async (content, options = {}) => (await read(content, options)).records;

for (const [title, { content, options, ...expected }] of Object.entries(CASES)) {
  Deno.test(`import ${title}`, async () => {
    const path = await Deno.makeTempFile();
    await Deno.writeFile(path, Buffer.from(content));
    const outcome = await readFile(path, options).catch((error) => {
      assert.equal(error.name, "CoppiceError", error.stack);
      return { error: error.message.replace(`cannot import ${path}: `, "") };
    });
    await Deno.remove(path);
    assertOutcome(outcome, expected);
  });
}

Deno.test("records and line numbers are the same wherever the chunks of a long file end", async () => {
  // Past the opening, which is read in one piece.
  const padding = `#${"-".repeat(999)}\r\n`.repeat(140);
  const json = '[{"name":"é😀","n":1.50} /* a */ , // b\r\n {"name":"q\\"","on":true}]\r\n';
  const csv = 'name,n\r\né😀,1.50\r\n"q""","x\r\ny"\r\n';
  for (const [opening, rest] of [['{"name":"first"}\r\n', json], ["name,n\r\n", csv]]) {
    const bytewise = async function* (tail) {
      yield Buffer.from(`\ufeff${opening}${padding}`);
      yield* chunksOf(tail, 1);
    };
    assert.deepEqual(await readRecords(bytewise(rest)), await read(opening + padding + rest));
    const line = (opening + padding + rest).split("\n").length;
    await assert.rejects(readRecords(bytewise(`${rest}"open`)), { message: new RegExp(`^line ${line}: `) });
  }
});

Deno.test("a file over the size limit is refused before it is read", async () => {
  const path = await Deno.makeTempFile();
  await Deno.truncate(path, LIMITS.importBytes + 1);
  await assert.rejects(readFile(path), { code: "limit_exceeded", message: /256 MiB/ });
  await Deno.remove(path);
  await assert.rejects(readFile(path), { code: "bad_input", message: /no such file/ });
});

Deno.test("batches are bounded in records and in bytes", () => {
  const sizesOf = (records) => [...batchesOf(records)].map((batch) => batch.length);
  assert.deepEqual(sizesOf(Array(4001).fill({ name: "a" })), [2000, 2000, 1]);
  const sizes = sizesOf(Array(2100).fill({ name: "a", attrs: { a: "x".repeat(8400) } }));
  assert.ok(Math.max(...sizes) * 8500 < LIMITS.httpBodyBytes);
  assert.equal(sizes.reduce((sum, size) => sum + size), 2100);
});

const AWKWARD = [..."=+-@'\"#,;|\\ aA0é😀\u00a0\ufeff\u2028", "name", "attrs", "Total", "constructor", "```"];
const textOf = (units, minLength) => fc.string({ unit: fc.constantFrom(...units), minLength, maxLength: 4 });
const anyText = textOf(AWKWARD, 1);
const anyRecord = fc.record({
  name: anyText,
  id: anyText,
  endpoint: fc.option(anyText),
  owner: fc.constant("p"),
  ttl: fc.constantFrom(undefined, 1500),
  linger: fc.constantFrom(undefined, 0, 86_400_000),
  checks: fc.constantFrom(undefined, [{ id: "1", ttl: 5000, status: "passing", output: "fine" }], [
    { id: "=a", http: "http://a/", headers: { "X-A": "1,2" }, interval: 10, timeout: 20, status: "critical" },
  ]),
  attrs: fc.dictionary(
    fc.oneof(anyText, fc.constantFrom("os", "url", "host", "service", "ttl", "checks", "status")),
    fc.oneof(textOf([...AWKWARD, ..."\r\n\t\0"], 0), fc.boolean(), fc.integer(), fc.constantFrom(1.5, 1e21)),
    { maxKeys: 4, noNullPrototype: true },
  ),
});

for (const format of EXPORT_FORMATS) {
  Deno.test(`import reads back unchanged what export writes as ${format}`, async () => {
    const property = fc.asyncProperty(fc.array(anyRecord, { minLength: 1, maxLength: 5 }), async (found) => {
      const records = withoutOwners(found);
      assert.deepEqual(await recordsOf([...formatRecords(records, format)].join("")), records);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });
}

Deno.test("exported CSV has no cell that a spreadsheet would run", () => {
  const [, row] = formatRecords([record("=1+1", "@a", "-2", { note: "+3", tab: "\t=4" })], "csv");
  assert.equal(row, `'=1+1,'@a,'-2,'+3,"{""tab"":""\\t=4""}"\r\n`);
});

Deno.test("export keeps apart the records that differ only by owner", () => {
  const found = ["p", "q"].map((owner) => ({ ...record("web", "w"), owner }));
  assert.deepEqual(withoutOwners(found).map(({ id }) => id), ["w", "w@q"]);
});
