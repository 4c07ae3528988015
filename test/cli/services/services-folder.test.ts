import assert from "node:assert/strict";
import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { requireFolder, ServicesFolder } from "../../../src/cli/services/services-folder.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { until } from "../../support/until.ts";

const service = (name, port = 80) => JSON.stringify({ service: { name, address: "h", port } }, null, 1);

Deno.test("a services folder", async ({ step }) => {
  const root = Deno.makeTempDirSync({ prefix: "coppice-" });
  using _ = { [Symbol.dispose]: () => rmSync(root, { recursive: true }) };
  const folder = join(root, "services");
  const at = (file) => join(folder, file);
  const write = (files) => Object.entries(files).forEach(([file, text]) => writeFileSync(at(file), text));
  await using overlay = await startOverlay({ peers: 0, key: createOverlayKey() });
  let peer, services;
  const dropped = [];
  const start = async () => {
    peer = await overlay.join({ data: join(root, "data") });
    peer.core.owner.entered.on(({ key }, record) => record || dropped.push(key));
    services = await ServicesFolder.follow(folder, peer);
  };
  const stop = () => services[Symbol.asyncDispose]().then(() => peer.close());
  await using _running = { [Symbol.asyncDispose]: stop };
  const held = () =>
    peer.core.owner.records(peer.id).map(({ name, endpoint }) => `${name}@${endpoint}`).join(" ");
  const untilHeld = (wanted) => until(() => (assert.equal(held(), wanted), true));
  const untilFault = (pattern) => until(() => services.faults.some((fault) => pattern.test(fault)));

  await step(
    "must exist at the start",
    () => assert.rejects(requireFolder(folder), /cannot read the folder/),
  );

  await step("has files of every format, and others that are passed over", async () => {
    mkdirSync(at("inner"), { recursive: true });
    write({
      "a.json": service("a"),
      "b.hcl": 'service {\n name = "b"\n port = 1\n}',
      "c.yml": "- name: c\n  ttl: 1ms",
      "d.csv": "name,endpoint\nd,h:4",
      "hosts": "10.0.0.1 e",
      "services": "f 6/tcp",
      "names.txt": "g",
    });
    for (const junk of [".h", "a.json~", "#a#", "a.swp", "a.json.tmp", "a.tmp.81", "README", "inner/x"]) {
      write({ [junk]: "junk" });
    }
    await start();
    assert.deepEqual(held().replace(/@\S+/g, ""), "a b c d e f g");
    assert.deepEqual(services.faults, []);
  });

  await step("withdraws what was removed, and leaves the API's records alone", async () => {
    await peer.register([{ name: "api" }, { name: "d", id: "h:4", endpoint: "mine" }]);
    write({ "c.yml": "# none", "b.hcl": "# none", "d.csv": "name,endpoint\nd,h:4\n" });
    for (const file of ["hosts", "services", "names.txt"]) rmSync(at(file));
    await untilHeld("a@h:80 api@null d@mine");
    await untilFault(/d\.csv: "d" .* comes from the API/);
    for (const file of ["b.hcl", "c.yml", "d.csv"]) rmSync(at(file));
    await services.reload();
    assert.equal(held(), "a@h:80 api@null d@mine");
    for (const name of ["api", "d"]) await peer.deregister(name);
    dropped.length = 0;
  });

  await step("never drops a record whose file is replaced, renamed, emptied or half-written", async () => {
    renameSync(at("a.json"), at("a.json~"));
    write({ "a.json": service("a", 81) });
    await untilHeld("a@h:81");
    renameSync(at("a.json"), at("z.json"));
    await until(() => peer.core.owner.records(peer.id)[0].onBehalfOf.endsWith("z.json"));
    for (
      const [text, fault] of [["", /no records/], ["oops", /line 1/], ["\n", /no records/], [
        service("a").slice(0, 30),
        /line 3/,
      ]]
    ) {
      write({ "z.json": text });
      await untilFault(fault);
    }
    assert.deepEqual([held(), dropped], ["a@h:81", []]);
  });

  await step("withdraws nothing for a mistyped entry or a table that is cut short", async () => {
    write({ "readme-api.json": '[{"name": "m"},\n{"name": "n"}]', "t.csv": "name\nt" });
    const all = "a@h:81 m@null n@null t@null";
    await untilHeld(all);
    write({ "readme-api.json": '[{"name": "m"},\n{"nmae": "n"}]', "t.csv": "nam" });
    await untilFault(/readme-api\.json: .*no name.*line 2/);
    await untilFault(/t\.csv: /);
    assert.deepEqual([held(), dropped], [all, []]);
    for (const file of ["readme-api.json", "t.csv"]) rmSync(at(file));
    await untilHeld("a@h:81");
  });

  await step("after a restart, keeps a faulty file's records and drops a removed file's", async () => {
    write({ "y.json": service("y") });
    await untilHeld("a@h:81 y@h:80");
    await peer.register({ name: "api" });
    await stop();
    rmSync(at("y.json"));
    write({ "zz.json": service("a", 99) });
    await start();
    assert.equal(held(), "a@h:81 api@null");
    rmSync(at("zz.json"));
    assert.match(String(services.faults), /z\.json: line 3/);
  });

  await step("keeps everything while it is gone, and follows Kubernetes' swaps once it is back", async () => {
    renameSync(folder, `${folder}.gone`);
    await untilFault(/cannot read the folder/);
    assert.equal(held(), "a@h:81 api@null");
    const publish = (port) => {
      mkdirSync(at(`..${port}`), { recursive: true });
      write({ [`..${port}/k.json`]: service("k", port) });
      symlinkSync(`..${port}`, at("..data_tmp"));
      renameSync(at("..data_tmp"), at("..data"));
    };
    publish(1);
    symlinkSync("..data/k.json", at("k.json"));
    await untilHeld("api@null k@h:1");
    publish(2);
    await untilHeld("api@null k@h:2");
    assert.deepEqual(services.faults, []);
  });

  await step(
    "gives a record that two files have to the first, and brings a deregistered one back",
    async () => {
      write({ "l.json": service("k", 3) });
      await peer.deregister("k");
      await services.reload();
      assert.equal(held(), "api@null k@h:2");
      assert.match(String(services.faults), /l\.json: .* comes from k\.json/);
      rmSync(at("k.json"));
      await untilHeld("api@null k@h:3");
    },
  );
});
