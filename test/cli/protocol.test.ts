import assert from "node:assert/strict";
import { createInvite, createOverlayKey } from "../../src/auth/overlay-key.ts";
import { startEdge } from "../platform/edge/support.ts";
import { Cluster } from "../support/cluster.ts";
import { runCli, startCli } from "../support/run-cli.ts";
import { until } from "../support/until.ts";

const protocol = (...args) => runCli("", ["protocol", ...args]);
const outcome = ({ code, stdout }) => ({ code, ...JSON.parse(stdout) });

/** Each process sets `x` to 0, unless `action` does something else first. */
function moduleOf(name, action = "") {
  return `
    import { assign, createMachine, defineProtocol, range } from "coppice/protocol";
    const machine = createMachine({ on: { STEP: { actions: assign(() => { ${action}; return { x: 0 as number }; }) } } });
    export default defineProtocol({
      name: "${name}", topology: "ring", variables: () => ({ x: range(1000) }), machine,
      legitimate: ({ processes }) => processes.every(({ x }) => x === 0),
    });`;
}

function scratch() {
  const folder = Deno.makeTempDirSync();
  return {
    write: (name, text) => (Deno.writeTextFileSync(`${folder}/${name}`, text), `${folder}/${name}`),
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

Deno.test("list, check and sim give their JSON and exit statuses", async () => {
  const ring = (command, ...args) => protocol(command, "dijkstra-ring", "--json", ...args).then(outcome);
  const listed = JSON.parse((await protocol("list", "--json")).stdout);
  assert.deepEqual([listed[0].name, listed[0].parameters], ["dijkstra-ring", ["k"]]);
  assert.partialDeepStrictEqual(await ring("check", "--size", "5", "--set", "k=4"), {
    code: 0,
    holds: true,
    states: 1024,
    worstSteps: 24,
    counterExample: null,
  });
  assert.partialDeepStrictEqual(await ring("check", "--size", "40"), {
    code: 3,
    holds: null,
    states: 0,
    exhausted: "states",
  });
  assert.partialDeepStrictEqual(await ring("check", "--size", "7", "--max-memory", "1"), {
    code: 3,
    holds: null,
    exhausted: "memory",
  });

  const [first, again] = await Promise.all(
    [1, 2].map(() => ring("sim", "--size", "12", "--runs", "7", "--seed", "3")),
  );
  assert.deepEqual([first.code, first.runs, first.stabilized, again], [0, 7, 7, first]);
  assert.ok(first.rounds.median > 0 && first.rounds.max >= first.rounds.median);
});

Deno.test("a counter-example replays until the rules are mended", async () => {
  using files = scratch();
  const broken = moduleOf("mine", "return { x: 1 }").replace("1000", "3");
  const [path, mended] = [
    files.write("broken.ts", broken),
    files.write("mended.ts", moduleOf("mine").replace("1000", "3")),
  ];
  const checked = await protocol("check", path, "--json");
  assert.partialDeepStrictEqual(outcome(checked), {
    code: 1,
    holds: false,
    counterExample: { violation: "closure" },
  });

  const saved = files.write("saved.json", `\ufeff${checked.stdout}\r\n`);
  const [still, gone] = [await protocol("replay", path, saved), await protocol("replay", mended, saved)];
  assert.deepEqual([still.code, gone.code], [1, 0]);
  assert.match(still.stdout, /1\. p0: x=1; now illegitimate\nIt is still a counter-example/);
  assert.match(gone.stdout, /1\. is not possible\nIt is no longer/);
  assert.match(
    (await protocol("replay", "synchronizer", saved)).stderr,
    /this definition of synchronizer does not allow/,
  );
  assert.match(
    (await protocol("replay", path, files.write("held.json", '{"counterExample":null}'))).stderr,
    /no counter-example/,
  );
});

Deno.test("a module that cannot be used is named, with the cause", async () => {
  using files = scratch();
  const cases = [
    ["dijkstra", /"dijkstra" is neither a file nor a built-in protocol/],
    [files.write("empty.js", ""), /empty\.js: it has no default export/],
    [
      files.write("loop.ts", moduleOf("loop", "while (true)").replace("1000", "2")),
      /did not return within 2s/,
    ],
    [files.write("syntax.js", "export default {"), /cannot load .*syntax\.js: /],
    [
      files.write("plain.js", "export default { name: 'plain' }"),
      /plain\.js: the protocol "plain": "topology" is missing/,
    ],
  ];
  for (const [given, message] of cases) {
    const { code, stderr } = await protocol("check", given, "--loop-limit=2s");
    assert.match(stderr, message);
    assert.equal(code, 2);
  }
});

Deno.test("on peers with a key", async ({ step }) => {
  using files = scratch();
  const modules = {
    sound: files.write("sound.ts", moduleOf("sound")),
    looping: files.write("looping.ts", moduleOf("looping", "while (true)")),
    throwing: files.write("throwing.ts", moduleOf("throwing", "throw new Error('no \\x1b[31m')")),
  };
  const key = createOverlayKey();
  const builtIn = ["--allow-chaos", "--protocol=dijkstra-ring", "--protocol=weak-leader"];
  const peerArgs = [...builtIn, ...Object.values(modules).map((path) => `--protocol=${path}`)];
  await using cluster = await Cluster.of(2, { key, peerArgs });
  await startEdge(cluster, ...builtIn);
  await cluster.untilMembers(3);
  const [{ url }, other] = cluster.peers;
  const run = (args, token = cluster.token) =>
    runCli(url, ["protocol", "run", ...args], { env: { COPPICE_TOKEN: token } });

  for (const name of ["dijkstra-ring", "weak-leader"]) {
    await step(`${name} recovers on two servers and an edge peer`, async () => {
      const { code, peers, recoveries } = outcome(
        await run([name, "--size=6", "--faults=1", "--pace=20ms", "--json"]),
      );
      assert.deepEqual([code, peers], [0, 3]);
      assert.deepEqual(recoveries.map(({ struck, standing }) => [struck, standing]), [[0, "legitimate"], [
        6,
        "legitimate",
      ]]);
    });
  }

  await step("a machine that loops or throws stops its run, and not its peer", async () => {
    const [looped, threw] = [await run([modules.looping]), await run([modules.throwing])];
    assert.match(looped.stderr, /the run stopped on .*: the protocol's code did not return within 1s/);
    assert.match(threw.stderr, /the run stopped on .*"throwing": at p\d .* on STEP: no \\u001b\[31m/);
    assert.deepEqual([looped.code, threw.code], [2, 2]);
    await cluster.untilMembers(3);
    await other.register(["db"]);
    assert.equal((await run([modules.sound, "--faults=0"])).code, 0);
  });

  await step("a kept run tells of a fault from outside, and ends on Ctrl-C", async () => {
    const running = async () =>
      (await other.get("/api/protocols")).flatMap(({ protocols }) => protocols).filter(({ running }) =>
        running
      ).length;
    const env = { COPPICE_TOKEN: cluster.token };
    await using kept = startCli(url, ["protocol", "run", modules.sound, "--size=4", "--faults=0", "--keep"], {
      env,
    });
    await until(() => kept.output.stderr.includes("until Ctrl-C"));
    assert.equal(await running(), 2);
    const struck = await runCli(other.url, [
      "chaos",
      "protocol",
      "--share=1",
      "--prefix=sound/p3/",
      "--seed=1",
      "--json",
    ], { env });
    assert.equal(JSON.parse(struck.stdout).struck, 1);
    await until(() => /Legitimate, \d moves? and .* after the fault/.test(kept.output.stdout));
    kept.child.kill("SIGINT");
    assert.deepEqual([(await kept.finished).code, await running()], [0, 0]);
  });

  await step("it needs the right to strike, and the peers' own text of the file", async () => {
    const refused = await run([modules.sound], createInvite(key, { rights: ["read", "write", "host"] }));
    assert.deepEqual([refused.code, /chaos/.test(refused.stderr)], [2, true]);
    files.write("sound.ts", moduleOf("sound", "// edited\n"));
    assert.match((await run([modules.sound])).stderr, /loaded another text of sound; restart it/);
  });
});
