import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { DatabaseSync } from "node:sqlite";
import { identityFrom } from "../../../src/platform/identity.ts";
import { DATABASE_FILE, openDataFolder } from "../../../src/platform/server/data-folder.ts";

const owned = (key, attrs = {}) => ({
  record: { key, owner: "me", id: key, name: key, endpoint: null, attrs, lingerMs: 0 },
  ttlMs: null,
});

async function filledFolder() {
  const root = Deno.makeTempDirSync();
  const folder = `${root}/new/folder`;
  const store = await openDataFolder(folder);
  const { id } = identityFrom(store);
  await store.saveRecords(
    Array.from({ length: 500 }, (_, i) => owned(`name-${i}`, { marker: `value-${i}` })),
    [],
  );
  store.close();
  return {
    id,
    folder,
    file: `${folder}/${DATABASE_FILE}`,
    [Symbol.dispose]: () => Deno.removeSync(root, { recursive: true }),
  };
}

Deno.test("a data folder gives back its identity and records, and is private", async () => {
  using saved = await filledFolder();
  const store = await openDataFolder(saved.folder);
  const odd = owned("'); drop table records; -- 🌱", { text: "\0\n", number: 1e-7, yes: true });
  await Promise.all([
    store.saveRecords([odd, owned("brief")], []),
    store.saveRecords([], [owned("brief").record, owned("name-7").record]),
  ]);
  const records = store.loadRecords();
  assert.equal(identityFrom(store).id, saved.id);
  store.close();
  assert.equal(records.length, 500);
  assert.deepEqual(records.find(({ record }) => record.key === odd.record.key), odd);
  assert.deepEqual([saved.folder, saved.file].map((path) => Deno.statSync(path).mode & 0o777), [
    0o700,
    0o600,
  ]);
});

Deno.test("closing commits what was asked for just before", async () => {
  using saved = await filledFolder();
  const store = await openDataFolder(saved.folder);
  const saving = store.saveRecords([owned("last")], []);
  store.close();
  await saving;
  const again = await openDataFolder(saved.folder);
  assert.equal(again.loadRecords().length, 501);
  again.close();
});

Deno.test("records of an earlier run are replaced and withdrawn, and new ones overwrite none", async () => {
  using saved = await filledFolder();
  const reopened = async (change) => {
    const store = await openDataFolder(saved.folder);
    await change(store);
    const records = store.loadRecords();
    store.close();
    return records.map(({ record }) => `${record.key} ${record.attrs.marker}`);
  };
  await reopened((store) =>
    store.saveRecords([owned("name-1", { marker: "new" })], [owned("name-499").record])
  );
  await reopened((store) => store.saveRecords([owned("later", { marker: "too" })], [owned("absent").record]));
  const kept = Array.from({ length: 499 }, (_, i) => `name-${i} ${i === 1 ? "new" : `value-${i}`}`);
  assert.deepEqual((await reopened(() => {})).sort(), [...kept, "later too"].sort());
});

const edit = (change) => (file) => Deno.writeFileSync(file, change(Buffer.from(Deno.readFileSync(file))));
const execute = (statement) => (file) => {
  const database = new DatabaseSync(file);
  database.exec(statement);
  database.close();
};

for (
  const [name, spoil, message] of [
    ["is not a database", edit(() => Buffer.from("services:\n  web: 80\n".repeat(50))), /is damaged/],
    ["is cut short", edit((bytes) => bytes.subarray(0, 20_000)), /is damaged/],
    ["has a page of garbage", edit((bytes) => bytes.fill(0xab, 24_576, 28_672)), /is damaged/],
    [
      "has one byte changed",
      edit((bytes) => (bytes.write("V", bytes.indexOf("value-250")), bytes)),
      /checksum/,
    ],
    ["is from a later version", execute("UPDATE format SET version = 2"), /has format 2.*up to format 1/],
    ["is another program's", execute("DROP TABLE format"), /not a Coppice database/],
  ]
) {
  Deno.test(`a data file that ${name} is refused, and left as it is`, async () => {
    using saved = await filledFolder();
    spoil(saved.file);
    const before = Deno.readFileSync(saved.file);
    await assert.rejects(openDataFolder(saved.folder), { code: "bad_data_folder", message });
    assert.ok(Buffer.from(before).equals(Deno.readFileSync(saved.file)));
  });
}

Deno.test("a failed write is rolled back where SQLite cannot be asked whether it is in a transaction", async () => {
  using saved = await filledFolder();
  const database = new DatabaseSync(saved.file);
  database.exec(
    `CREATE TRIGGER refuse BEFORE INSERT ON records WHEN NEW.json LIKE '%"refused"%' BEGIN SELECT RAISE(ABORT, 'no'); END`,
  );
  database.close();
  // As on Node 22.13 to 22.15.
  Object.defineProperty(DatabaseSync.prototype, "isTransaction", { value: undefined, configurable: true });
  const store = await openDataFolder(saved.folder);
  try {
    await assert.rejects(store.saveRecords([owned("half"), owned("refused")], []), {
      code: "storage_failed",
    });
    await store.saveRecords([owned("later")], []);
    assert.deepEqual(store.loadRecords().slice(500).map(({ record }) => record.key), ["later"]);
  } finally {
    store.close();
    delete DatabaseSync.prototype.isTransaction;
  }
});
