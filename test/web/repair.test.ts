import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { toCsv } from "../../src/lab/scenarios/csv.ts";
import { allNodes } from "../../src/peer/inspect/all-nodes.ts";
import { flawsIn } from "../../src/peer/inspect/legitimacy.ts";
import { launchBrowser } from "../support/browser.ts";
import { someNames } from "../support/names.ts";
import { PATIENCE_MS, until } from "../support/until.ts";
import { drop, hasFocus, lasting, pixelsOf, recordTexts, shows, Site } from "./support.ts";

Deno.test("watching repair in the console", async ({ step }) => {
  await using browser = await launchBrowser();
  await using site = await Site.start(browser, { allowChaos: true });
  const server = await site.addPeer({ name: "server" });
  const { chaos } = server.core;
  const names = someNames(200);
  await server.register(lasting(names), { timeoutMs: PATIENCE_MS });
  const page = await site.open();
  const [node, verdict, rounds] = ["Node", "Verdict", "Repair is held"].map(page.panel);
  const size = (await allNodes(server.core)).length;
  const untilSound = () => shows(page.health, RegExp(`Legitimate ${size} nodes`));

  await step("each peer's nodes are drawn in its colour", async () => {
    await untilSound();
    await until(async () => await pixelsOf(page, "peer-0") > 200 && await pixelsOf(page, "peer-1") > 200);
    await until(async () => await pixelsOf(page, "bad") === 0);
  });

  await step("a click or the keys pick a node, and the wheel zooms", async () => {
    const canvas = page.locator("canvas");
    for (const key of ["Tab", "Enter"]) await page.keyboard.press(key);
    await hasFocus(canvas);
    await canvas.click();
    await shows(node, /\(root\) State root/);
    await page.keyboard.press("ArrowDown");
    await shows(node, /State attached.* Parent \(root\)/);
    await page.keyboard.press("Escape");
    await node.waitFor({ state: "detached" });

    // The last few keys, which one peer hosts.
    const { width, height } = await canvas.boundingBox();
    await canvas.hover({ position: { x: width / 2 - 1, y: height / 4 } });
    await page.mouse.wheel(0, -3000);
    await until(async () => Math.min(await pixelsOf(page, "peer-0"), await pixelsOf(page, "peer-1")) < 200);
    await page.button("Show the whole tree").click();
    await until(async () => Math.min(await pixelsOf(page, "peer-0"), await pixelsOf(page, "peer-1")) > 200);
  });

  await step("under a hold, damage stays in sight, and the health and the wave both count it", async () => {
    await page.button("Verify").click();
    await shows(verdict, RegExp(`Correct\\. The wave reached ${size} of ${size} nodes on 2 peers`));
    await page.button("Hold").click();
    await rounds.waitFor();
    await page.button("Scramble").click();
    await shows(page.toast, /Overwrote \d+ nodes on 2 peers/);
    const { length } = flawsIn(await allNodes(server.core), names);
    assert.ok(length > 20);
    await shows(page.health, RegExp(`Damaged ${length} flaws`));
    await until(async () => await pixelsOf(page, "bad") > 1000);

    await page.button("Verify").click();
    await shows(verdict, /\d+ faults\./);
    await verdict.locator(".chip").first().click();
    await node.waitFor();
  });

  await step("a step names the rules that fired, and nodes show their transitions", async () => {
    await page.button("Step").click();
    await shows(rounds, /Round 1: \d+ transitions.* dropBadParent \d+/);
    await rounds.locator(".chip").first().click();
    await shows(node, /Recent transitions .*\d s/);
  });

  await step("stepping alone mends the tree, though owners keep sending it writes", async () => {
    const flaws = async () => flawsIn(await allNodes(server.core), names).length;
    const atFirst = await flaws();
    await page.button("Step until it has healed").click();
    // Read before the flaws, so that rounds which pass while a busy machine counts them are not held against it.
    let lastAmiss = 0;
    await until(async () => {
      const round = Number(/Round (\d+)/.exec(await rounds.innerText())[1]);
      if (await flaws() < atFirst / 2) return true;
      lastAmiss = round;
    });
    assert.ok(lastAmiss < 24, `still amiss after round ${lastAmiss}`);
  });

  await step("resumed, the tree heals, and the healing can be replayed", async () => {
    await page.button("Resume").click();
    await untilSound();
    assert.deepEqual(flawsIn(await allNodes(server.core), names), []);
    await until(async () => await pixelsOf(page, "bad") === 0);
    await page.button("Replay").click();
    await page.button("Pause").click();
    const slider = page.getByLabel("Moment of the replay");
    for (let at = 0; await pixelsOf(page, "bad") < 1000; at++) await slider.fill(String(at));
    await page.button("Live").click();
    await until(async () => await pixelsOf(page, "bad") === 0);
  });

  await step("a hold and a fault from elsewhere show too, and can be ended", async () => {
    await chaos.hold();
    await rounds.waitFor();
    await page.button("Chaos").click();
    await page.getByLabel("What to run").selectOption("duplication");
    assert.ok(await page.button("Run and measure").isDisabled());
    await page.getByLabel("For", { exact: true }).fill("soon");
    await page.button("Strike now").click();
    await shows(page.toast, /"soon"/);
    await page.getByLabel("For", { exact: true }).fill("5m");
    await page.getByRole("combobox", { name: "On", exact: true }).selectOption("server");
    await page.button("Strike now").click();
    await shows(
      page.panel("Peers").getByRole("listitem").filter({ hasText: "Chaos: duplication" }),
      /^server[^%]*%[^%]*$/,
    );
    await page.button("End lasting faults").click();
    await rounds.waitFor({ state: "detached" });
    assert.deepEqual((await chaos.conditions()).flatMap(({ lasting }) => lasting), []);
  });

  await step(
    "a scenario's mistake is reported by its line, and a sound one draws its curves live",
    async () => {
      const choices = page.getByLabel("What to run");
      const shipped = readdirSync(new URL("../../examples/scenarios", import.meta.url));
      assert.equal(await choices.locator("optgroup[label=Scenarios] option").count(), shipped.length);
      await choices.selectOption({ index: 0 });
      await page.getByText("Edit it").click();
      const run = async (fault) => {
        await page.getByLabel("The scenario").fill(
          `workload: { records: 20 }\nfaults:\n  - fault: ${fault}\n    at: 1 period\nwatch: 8 periods\nexpect:\n  wrong-answers: 0`,
        );
        await page.button("Run and measure").click();
      };
      const experiment = page.panel("Experiment");
      await run("meteor");
      await shows(experiment, /Line 3: .*"meteor"/);

      await run("cycle");
      await experiment.getByRole("img", { name: "Faulty nodes" }).waitFor();
      await shows(experiment, /Period \d+ of/);
      await shows(experiment.getByRole("status"), /Passed: .*no complete but wrong answer/);
      const [download] = await Promise.all([page.waitForEvent("download"), page.button("JSON").click()]);
      const report = JSON.parse(await Deno.readTextFile(await download.path()));
      assert.ok(report.strikes[0].struck > 0);
      assert.deepEqual(report.peers.map(({ kind }) => kind).sort(), ["browser", "deno"]);
      const [csv] = await Promise.all([page.waitForEvent("download"), page.button("CSV").click()]);
      assert.equal(readFileSync(await csv.path(), "utf8"), toCsv(report));
      await untilSound();
    },
  );

  await step("a scenario's edits outlast the choice of another, and its report outlasts a typo", async () => {
    const [choices, text] = [page.getByLabel("What to run"), page.getByLabel("The scenario")];
    await text.fill("fautls: []");
    for (const choice of [{ index: 1 }, "twin", { index: 0 }]) await choices.selectOption(choice);
    assert.equal(await text.inputValue(), "fautls: []");
    await page.button("Run and measure").click();
    await shows(page.panel("Experiment"), /JSON .*Line 1: .*The last run's report Passed/);
  });

  await step("a run of one fault can be stopped, and takes its records away", async () => {
    await page.getByLabel("What to run").selectOption("twin");
    await page.button("Run and measure").click();
    await until(async () => (await server.find({})).records.length > names.length);
    await page.button("Stop").click();
    await page.button("Run and measure").click({ trial: true });
    await untilSound();
  });

  await step("names that come and go are no damage, and leave the replay to the fault", async () => {
    await page.button("Hold").click();
    await rounds.waitFor();
    await page.button("Scramble").click();
    await shows(page.health, /Damaged/);
    await page.button("Resume").click();
    await untilSound();
    await page.button("Replay").waitFor();
    await until(async () => (await server.verify()).correct);
    const healed = await page.locator(".replay span").innerText();
    const more = someNames(600).map((name) => `${name}/new`);
    const seen = await recordTexts(page, ".health strong");
    const service = await server.register(lasting(more), { timeoutMs: PATIENCE_MS });
    await shows(page.health, RegExp(`Legitimate (?!${size} )`));
    await service.withdraw({ timeoutMs: PATIENCE_MS });
    await untilSound();
    await drop(page, { "more.txt": more.join("\n") });
    await shows(page.toast, /Registered 600 records/);
    await shows(page.health, RegExp(`Legitimate (?!${size} )`));
    assert.ok(!(await seen()).includes("Healing"), String(await seen()));
    await shows(page.locator(".replay span"), [healed]);
  });
});

Deno.test("the console's verdicts, on a tree whose next sweep is far off", async ({ step }) => {
  await using browser = await launchBrowser();
  await using site = await Site.start(browser, { allowChaos: true, period: "60s" });
  const page = await site.open();
  const verdict = page.panel("Verdict");
  const untilFreshVerdict = () =>
    until(async () => {
      await page.button("Verify").click();
      await page.button("Verify").and(page.locator("[aria-busy=false]")).waitFor();
      return await verdict.locator(".outcome.good").count() === 1;
    });

  await step("a chosen file is imported", async () => {
    await shows(page.health, /Legitimate/);
    const buffer = Buffer.from(someNames(500).join("\n"));
    await page.locator("input[type=file]").setInputFiles({
      name: "names.txt",
      mimeType: "text/plain",
      buffer,
    });
    await shows(page.toast, /Registered 500 records/);
    await shows(page.health, /Legitimate \d{3} nodes/);
  });

  await step("a verdict is out of date once the tree has changed, or has been struck", async () => {
    await untilFreshVerdict();
    await until(async () => {
      await drop(page, { "more.txt": `more/${crypto.randomUUID()}` });
      return /Out of date/.test(await verdict.innerText());
    }, { everyMs: 500 });
    await untilFreshVerdict();
    await page.button("Scramble").click();
    await shows(verdict, /Out of date: a fault was struck/);
    assert.equal(await verdict.locator(".good").count(), 0);
  });

  await step("the repair button mends it", async () => {
    await shows(page.health, /Healing [\d,]+ flaws/);
    await page.button("Repair").click();
    await shows(verdict, /Repair found [\d,]+ faults\. In \d+ rounds?.* Correct\./);
    await shows(page.health, /Legitimate/);
  });

  await step("repair ends a hold and lists what it mended, and a list that is cut off says so", async () => {
    await page.button("Hold").click();
    await page.panel("Repair is held").waitFor();
    await page.button("Scramble").click();
    await shows(page.health, /Damaged/);
    await page.button("Verify").click();
    await shows(verdict, /([\d,]+) faults\..* Faults: the first 100 of \1 /);
    await page.button("Repair").click();
    await shows(verdict, /Repair found ([\d,]+) faults.* Correct\..* Mended: the first 100 of \1 /);
    await page.button("Hold").waitFor();
    await shows(page.health, /Legitimate/);
  });

  await step("on a phone an answer comes into view, and nothing is wider than the screen", async () => {
    const comesIntoView = (locator) =>
      until(async () => {
        const { y, height } = await locator.boundingBox();
        return y >= 0 && y + height <= page.viewportSize().height;
      });
    const overflowing = () =>
      page.evaluate(() =>
        [...document.querySelectorAll(
          "html, .masthead, .actions, button:not(.chip), .panel, .panel > header, footer, .replay",
        )]
          .filter((box) => box.scrollWidth > box.clientWidth + 6 * box.matches("header"))
          .map((box) => `${box.tagName}.${box.className}`)
      );
    await page.button("Close the verdict").click();
    await page.setViewportSize({ width: 390, height: 560 });
    await page.button("Verify").click();
    await comesIntoView(verdict.getByText("The wave reached"));
    const result = page.names.nth(20);
    await result.click();
    await comesIntoView(page.panel("Node").locator("h3"));
    await page.button("Close the node").click();
    await hasFocus(result);
    await comesIntoView(result);

    await page.setViewportSize({ width: 320, height: 560 });
    await page.button("Range and attributes").click();
    await page.button("Hold").click();
    await comesIntoView(page.button("Step"));
    await page.button("Replay").click();
    await page.button("Pause").click();
    assert.deepEqual(await overflowing(), []);
    await page.button("Live").click();
    await page.button("Resume").click();
    await page.button("Chaos").click();
    await page.getByLabel("What to run").selectOption("pause");
    assert.deepEqual(await overflowing(), []);
  });

  await step("a paused tab does not go on calling the tree legitimate", async () => {
    await untilFreshVerdict();
    await page.getByRole("combobox", { name: "On", exact: true }).selectOption({ index: 1 });
    await page.getByLabel("For", { exact: true }).fill("5m");
    await page.button("Strike now").click();
    await shows(page.health, /Out of date/);
    await shows(verdict, /Out of date/);
  });
});
