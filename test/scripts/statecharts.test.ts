import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { MACHINES, PAGE, redrawn } from "../../scripts/statecharts.ts";

const page = readFileSync(PAGE, "utf8");
/** The rows of the table of the paper's rules: lines, rule, then a transition and its tests for each machine. */
const rows = page.split("## The paper's rules in both machines")[1].split("\n## ")[0].split("\n")
  .filter((line) => /^\| *\d/.test(line)).map((line) => line.split("|").slice(1, -1));
const all = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

function titlesIn(folder) {
  const url = new URL(`../actors/${folder}/`, import.meta.url);
  return readdirSync(url).flatMap((name) =>
    all(readFileSync(new URL(name, url), "utf8"), /Deno\.test\(["`](.*)["`],/g)
  );
}

Deno.test("docs/protocol.md shows the machines as they are", () => {
  assert.ok(page === redrawn(page), "a machine has changed: run deno task statecharts");
});

Deno.test("docs/protocol.md maps each of the paper's rules to guards, actions and tests that exist", () => {
  assert.ok(rows.length >= 15);
  const [ours, published] = MACHINES;
  for (const [machine, folder, column] of [[published, "published", 2], [ours, "trie-node", 4]]) {
    const { guards, actions } = machine.implementations;
    const titles = titlesIn(folder);
    for (const row of rows) {
      const [names, tests] = [all(row[column], /`(\w+)`/g), all(row[column + 1], /"(.*?)"/g)];
      assert.ok(names.length > 0 && tests.length > 0, `${row[0]} is not mapped to ${machine.id}`);
      for (const name of names) assert.ok(name in guards || name in actions, `${machine.id} has no ${name}`);
      for (const test of tests) {
        assert.ok(
          titles.some((title) => title.includes(test)),
          `no test in test/actors/${folder} is called "${test}"`,
        );
      }
    }
  }
});
