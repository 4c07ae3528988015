import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { PAGES, pathOf, redrawn } from "../../scripts/statecharts.ts";

const page = readFileSync(pathOf("protocol.md"), "utf8");
/** The rows of the table of the paper's rules: lines, rule, then a transition and its tests for each machine. */
const rows = page.split("## The paper's rules in both machines")[1].split("\n## ")[0].split("\n")
  .filter((line) => /^\| *\d/.test(line)).map((line) => line.split("|").slice(1, -1));
const all = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

function titlesIn(folder) {
  const url = new URL(`../${folder}/`, import.meta.url);
  return readdirSync(url).flatMap((name) =>
    all(readFileSync(new URL(name, url), "utf8"), /Deno\.test\(["`](.*)["`],/g)
  );
}

for (const name of Object.keys(PAGES)) {
  Deno.test(`docs/${name} shows its machines as they are`, () => {
    const isCurrent = readFileSync(pathOf(name), "utf8") === redrawn(name);
    assert.ok(isCurrent, "a machine has changed: run deno task statecharts");
  });
}

Deno.test("docs/protocol.md maps each of the paper's rules to guards, actions and tests that exist", () => {
  assert.ok(rows.length >= 15);
  const [ours, published] = PAGES["protocol.md"];
  for (
    const [machine, folders, column] of [[published, ["actors/published"], 2], [ours, [
      "actors/trie-node",
      "runtime",
    ], 4]]
  ) {
    const { guards, actions } = machine.implementations;
    const titles = folders.flatMap(titlesIn);
    for (const row of rows) {
      const [names, tests] = [all(row[column], /`(\w+)`/g), all(row[column + 1], /"(.*?)"/g)];
      assert.ok(names.length > 0 && tests.length > 0, `${row[0]} is not mapped to ${machine.id}`);
      for (const name of names) assert.ok(name in guards || name in actions, `${machine.id} has no ${name}`);
      for (const test of tests) {
        assert.ok(
          titles.some((title) => title.includes(test)),
          `no test in ${folders} is called "${test}"`,
        );
      }
    }
  }
});
