/** Each file is imported through one peer process and read from another. What it should give is worked out here. */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fold, order } from "../registry/query/model.ts";
import { Cluster } from "../support/cluster.ts";
import { namesIn, sorted } from "../support/readers.ts";
import { runCli } from "../support/run-cli.ts";

const FOLDER = Deno.env.get("COPPICE_DATA");
const textOf = (file) => Deno.readTextFileSync(join(FOLDER, file));
const linesOf = (file) => textOf(file).split("\n").filter(Boolean);
const filesIn = (folder) => readdirSync(join(FOLDER, folder)).map((file) => join(folder, file));

async function startImporting(options = {}) {
  const cluster = await Cluster.of(2, options);
  const [owner, reader] = cluster.peers;
  const run = async ({ api }, args, input) => {
    const { code, stdout, stderr } = await runCli(api, [...args, "--json"], { input });
    assert.equal(code, 0, stderr);
    return { answer: JSON.parse(stdout), stderr };
  };
  return {
    reader,
    importFile: (file, ...args) => run(owner, ["import", join(FOLDER, file), ...args]),
    importText: (text) => run(owner, ["import", "-"], text),
    found: async (...args) => (await run(reader, ["find", ...args])).answer.records,
    [Symbol.asyncDispose]: () => cluster[Symbol.asyncDispose](),
  };
}

/** RFC 4180, with none of the product's code. */
function rowsOf(csv) {
  const rows = [[]];
  for (
    const [, quoted, plain, end] of csv.trimEnd().matchAll(/(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r?\n|$)/g)
  ) {
    rows.at(-1).push(quoted?.replaceAll('""', '"').replace(/\r\n?/g, "\n") ?? plain.trim());
    if (end === "") break;
    if (end !== ",") rows.push([]);
  }
  return rows;
}

Deno.test("the IANA registry imports as it is: a record for each named row, with its columns as attributes", async () => {
  const file = "service-names-port-numbers.csv";
  const [[, ...headings], ...rows] = rowsOf(textOf(file));
  const attributes = headings.map((heading) => heading.toLowerCase().replaceAll(" ", "_"));
  const line = (name, entries) => JSON.stringify([name, entries.sort()]);
  const expected = rows.filter(([name]) => name !== "").map(([name, ...cells]) =>
    line(name, cells.flatMap((cell, at) => cell === "" ? [] : [[attributes[at], cell]]))
  );
  assert.equal(rows.length, 14_447);

  await using overlay = await startImporting();
  // The second import must replace the first.
  for (const _ of [1, 2]) {
    const { answer, stderr } = await overlay.importFile(file);
    assert.deepEqual(answer, { registered: 14_447 - 1_692, skipped: 1_692 });
    assert.match(stderr, /rows skipped for having no name: 1,692/);
  }
  const records = await overlay.found();
  assert.deepEqual(
    sorted(records.map(({ name, attrs }) => line(name, Object.entries(attrs)))),
    sorted(expected),
  );
  const { records: telnet } = await overlay.reader.find({ name: "TELNET" });
  assert.deepEqual(telnet.map(({ attrs }) => attrs.transport_protocol), ["tcp", "udp"]);
});

Deno.test("the public suffixes import, and so do emoji that share a surrogate", async () => {
  const emoji = ["😀", "😁", "😀😁", "😀😂", "a😀", "a😁", "🐍", "\uffee"];
  const names = [...linesOf("public-suffixes.txt"), ...emoji];
  await using overlay = await startImporting();
  assert.equal((await overlay.importFile("public-suffixes.txt")).answer.registered, 9_506);
  await overlay.importText(emoji.join("\n"));

  const inKeyOrder = names.toSorted((a, b) => order(fold(a), fold(b)));
  assert.deepEqual((await overlay.found()).map(({ name }) => name), inKeyOrder);
  for (const name of names.filter((name) => /^[*!]|\P{ASCII}/u.test(name))) {
    assert.deepEqual(namesIn(await overlay.reader.find({ name })), [name]);
  }
  assert.deepEqual(namesIn(await overlay.reader.find({ prefix: "😀" })), ["😀", "😀😁", "😀😂"]);
  await overlay.reader.untilLegitimate(names.map(fold));
  assert.ok(
    (await overlay.reader.get("/api/nodes", { all: true })).every(({ label }) => label.isWellFormed()),
  );
});

Deno.test("the 348,454 words import, and those that differ only in case stay apart", async () => {
  // Both peers are flat out for a minute or more. On a busy machine they would take each other for dead.
  await using overlay = await startImporting({ period: "10s" });
  assert.deepEqual((await overlay.importFile("words-huge.txt")).answer, { registered: 348_454, skipped: 0 });
  const records = await overlay.found("--timeout", "1m");
  assert.deepEqual(sorted(records.map(({ name }) => name)), sorted(linesOf("words-huge.txt")));
  assert.deepEqual(namesIn(await overlay.reader.find({ name: "POLISH" })), ["Polish", "polish"]);
});

Deno.test("Consul's service definitions import", async () => {
  await using overlay = await startImporting();
  const files = filesIn("consul");
  assert.equal(files.length, 3);
  for (const file of files) {
    const definition = JSON.parse(textOf(file));
    const { name, id = name, address = "", port, tags, meta, weights, check } = Object.fromEntries(
      Object.entries(definition.service ?? definition).map(([field, value]) => [field.toLowerCase(), value]),
    );
    const record = {
      name,
      id,
      endpoint: `${address}:${port}`,
      attrs: { ...meta, ...tags && { tags: tags.join() } },
    };

    const { answer, stderr } = await overlay.importFile(file, "--dry-run");
    if (check.Args) {
      const asStored = weights &&
        { "coppice.weight": weights.Passing, "coppice.warningWeight": weights.Warning };
      assert.deepEqual(answer, [{ ...record, attrs: { ...record.attrs, ...asStored } }]);
      assert.match(stderr, /script checks are not supported/);
    } else {
      const [interval, timeout] = [check.interval, check.timeout].map((seconds) => parseInt(seconds) * 1000);
      assert.deepEqual(answer, [{ ...record, checks: [{ ...check, interval, timeout }] }]);
    }

    // The checks name other people's addresses, so they are read above and never run.
    await overlay.importFile(file, "--no-checks");
    assert.deepEqual((await overlay.found(name)).map(({ owner: _, ...found }) => found), [{
      ...record,
      ...weights && { weight: weights.Passing, warningWeight: weights.Warning },
    }]);
  }
});

Deno.test("Prometheus' targets import, once they are given a name", async () => {
  const [file, ...others] = filesIn("prometheus");
  assert.deepEqual(others, []);
  const unnamed = await runCli("", ["import", join(FOLDER, file), "--dry-run"]);
  assert.equal(unnamed.code, 2);
  assert.match(unnamed.stderr, /line 2: .*--name/);

  await using overlay = await startImporting();
  await overlay.importFile(file, "--name", "targets");
  const expected = JSON.parse(textOf(file)).flatMap(({ targets, labels = {} }) =>
    targets.map((target) => ["targets", target, labels])
  );
  const found = (await overlay.found()).map(({ name, endpoint, attrs }) => [name, endpoint, attrs]);
  assert.deepEqual(found.sort(), expected.sort());
});
