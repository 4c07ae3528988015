/** HashiCorp's own `consul` command. */
import assert from "node:assert/strict";
import { commandAt, locate, startProgram } from "../support/programs.ts";
import { followInstance, startStage } from "../support/stage.ts";

Deno.test("the consul command", async ({ step }) => {
  await using stage = await startStage("--node-meta", "rack=7");
  const envOf = ({ api }) => ({ CONSUL_HTTP_ADDR: api, CONSUL_HTTP_TOKEN: stage.cluster.token });
  const run = async (peer, ...args) => {
    const { success, stdout, stderr } = await commandAt(locate("consul"), { args, env: envOf(peer) })
      .output();
    return { success, text: [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("") };
  };
  const succeeding = (peer) => async (line) => {
    const { success, text } = await run(peer, ...line.split(" "));
    assert.ok(success, text);
    return text;
  };
  const [atOwner, atAsked] = [stage.owner, stage.asked].map(succeeding);
  const found = async (name) => (await stage.asked.find({ name })).records.length;

  await step("members", async () => {
    const rows = (await atAsked("members")).trim().split("\n").slice(1).map((row) => row.split(/\s+/));
    assert.deepEqual(rows.map(([name, , status]) => [name, status]), [["asked", "alive"], [
      "owner",
      "alive",
    ]]);
  });

  await step("services and catalog", async () => {
    const file = `${stage.cluster.folder()}/db.hcl`;
    Deno.writeTextFileSync(file, 'service {\n  name = "db"\n  port = 5432\n  tags = ["main"]\n}\n');
    await atOwner(`services register ${file}`);
    await atOwner("services register -name cache -port 6379");
    assert.match(await atAsked("catalog services -tags"), /^cache\s*\ndb\s+main\n$/);
    assert.equal(await atAsked("catalog services -node owner"), "cache\ndb\n");
    assert.equal(
      await atAsked("catalog services -node asked"),
      "No services match the given query - try expanding your search.\n",
    );
    assert.match(await atAsked("catalog nodes -service db"), /^Node .*\nowner .*\n$/);
    assert.match(
      await atAsked("catalog nodes -node-meta rack=7 -filter Node==asked"),
      /^Node .*\nasked .*\n$/,
    );
    assert.equal(await atAsked("catalog datacenters"), "dc1\n");
    await atOwner("services deregister -id cache");
    assert.equal(await atAsked("catalog services"), "db\n");
  });

  await step("maint, of a service and of the node", async () => {
    for (const target of ["-service db ", ""]) {
      await atOwner(`maint ${target}-enable -reason upgrade`);
      assert.match(
        await atOwner("maint"),
        target ? /Service:[^]*db[^]*upgrade/ : /Node:[^]*owner[^]*upgrade/,
      );
      assert.equal(await found("db"), 0);
      await atOwner(`maint ${target}-disable`);
      assert.deepEqual([await atOwner("maint"), await found("db")], ["", 1]);
    }
  });

  await step("watch follows an instance", async () => {
    // The handler gets each answer on its standard input.
    const args = ["watch", "-type", "service", "-service", "web", "-passingonly=true", "cat"];
    await using watch = startProgram("consul", { args, env: envOf(stage.asked) });
    await watch.until(() => watch.said().endsWith("\n"));
    const latest = () => JSON.parse(watch.said().trim().split("\n").at(-1));
    await followInstance(
      stage,
      watch,
      { Name: "web" },
      ({ port }) => latest().some(({ Service }) => Service.Port === port),
    );
  });

  await step("kv is refused, and the peer's log says so once", async () => {
    for (const key of ["one", "two"]) {
      const { success, text } = await run(stage.asked, "kv", "put", key, "value");
      assert.deepEqual([success, /501.*no quorum/.test(text)], [false, true], text);
    }
    await atAsked("members");
    assert.equal(stage.asked.output.stderr.match(/refused.*\/v1\/kv.*Go-http-client/g)?.length, 1);
  });
});
