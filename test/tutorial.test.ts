/**
 * Follows the tutorials as a reader would: their `console` blocks in one shell, and their "In the browser" tables in
 * Chromium. What to do and what to expect both come from the page.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { untilGone } from "./platform/edge/support.ts";
import { launchBrowser } from "./support/browser.ts";
import { freePort } from "./support/free-port.ts";
import { Terminal } from "./support/terminal.ts";
import { until } from "./support/until.ts";

const ROOT = join(import.meta.dirname, "..");
const FIRST_PORT = 7400;
const PORTS = /(?<=127\.0\.0\.1:)740\d\b/g;
const ID = /\b[0-9a-f]{32}\b/g;
/** These change nothing, so they are run again until the overlay has caught up with the page. */
const ONLY_READS = /^coppice (lookup|find|complete|export|tree|peers|verify)\b/;

/** A step is `{ command, shown }` for the terminal, or `{ action, shown }` for the browser. */
function stepsOf(page) {
  const blocks = page.matchAll(
    /^```console\n([^]*?)^```|^\| In the browser .*\n.*\n((?:\|.*\n)+)|^```(?:js|diff)\n([^]*?)^```/gm,
  );
  let file = "";
  return [...blocks].flatMap(([, session, rows, code]) =>
    code ? saving(file = edited(file, code)) : session
      ? session.split(/^\$ /m).slice(1).map((text) => {
        const [command, ...shown] = text.trimEnd().split("\n");
        return { command, shown: shown.join("\n") };
      })
      : rows.trimEnd().split("\n").map((row) => {
        const [, action, shown] = row.split("|").map((cell) => cell.trim());
        return { action, shown: [...shown.matchAll(/`(.+?)`/g)].map(([, text]) => text) };
      })
  );
}

/** A `js` block is a whole file, and a `diff` block a change to it. */
function edited(file, block) {
  if (block.startsWith("//")) return block;
  const [before, after] = ["-", "+"].map((sign) =>
    block.split("\n").filter((line) => line[0] === sign).map((line) => line.slice(1)).join("\n")
  );
  assert.ok(file.includes(before));
  return file.replace(before, after);
}

/** Its first line is a comment with its name. */
function saving(file) {
  return { command: `cat >${/[\w.]+/.exec(file)} <<'END'\n${file}END`, shown: "", isFile: true };
}

/** `…` is any text within a line, or alone on its line any lines. `ids` maps the page's ids to this run's. */
function assertShown(command, output, shown, ids) {
  const tidy = (text) => text.trim().replace(/ +/g, " ");
  // The page says that these differ. A peer that hosts no node still does not match.
  const level = (text) => text.replace(/ ".*" [1-9]\d* /g, " POSITION NODES ").split("\n").sort().join("\n");
  const [actual, expected] = [output, shown].map(tidy).map(command === "coppice peers" ? level : String);
  const pattern = expected.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")
    .replace(/^…$/gm, "[^]*").replaceAll("…", ".+")
    .replace(ID, (id) => ids.get(id) ?? `(?<id${id}>[0-9a-f]{32})`);
  const match = new RegExp(`^${pattern}$`).exec(actual);
  assert.ok(match, `$ ${command}\nThe page shows:\n${shown}\nIt printed:\n${output}`);
  for (const [group, id] of Object.entries(match.groups ?? {})) ids.set(group.slice("id".length), id);
}

async function followInTerminal(terminal, { command, shown }, ids) {
  const once = ONLY_READS.test(command) ? null : await terminal.run(command);
  const check = async () => {
    const output = once ?? await terminal.run(command);
    assertShown(command, output(), shown, ids);
    return true;
  };
  const isFinal = once && !command.includes(" & ");
  await (isFinal ? check() : until(check));
}

async function followInTab(tab, { action, shown }) {
  const moves = [
    ...action.matchAll(/open <(.+?)>|type `(.+?)` in \*\*(.+?)\*\*|press \*\*(.+?)\*\*|^look at/gi),
  ];
  assert.ok(moves.length > 0 && shown.length > 0, `this test cannot follow "${action}"`);
  for (const [, url, text, field, button] of moves) {
    if (url) await tab.goto(url);
    if (field) await tab.getByRole("textbox", { name: field, exact: true }).fill(text);
    if (button) await tab.getByRole("button", { name: button, exact: true }).click();
  }
  await until(async () => {
    const page = await tab.locator("body").innerText();
    for (const text of shown) {
      assert.match(
        page,
        new RegExp(`(?<!\\w)${RegExp.escape(text)}(?!\\w)`),
        `${action}: no "${text}":\n${page}`,
      );
    }
    return true;
  }, { everyMs: 100 });
}

for (const page of ["docs/tutorial.md", "docs/kit-tutorial.md"]) {
  Deno.test(`${page} does what it shows, and leaves nothing running`, ({ step }) => follow(page, step));
}

async function follow(page, step) {
  const written = Deno.readTextFileSync(join(ROOT, page));
  const firstPort = freePort(new Set(written.match(PORTS)).size);
  const steps = stepsOf(written.replace(PORTS, (port) => firstPort + Number(port) - FIRST_PORT));
  assert.equal(
    steps.filter(({ command, isFile }) => command && !isFile).length,
    written.match(/^\$ /gm).length,
  );
  assert.equal(steps.some(({ action }) => action), written.includes("In the browser"));

  await using terminal = new Terminal(ROOT);
  await using browser = await launchBrowser();
  const context = await browser.newContext({
    viewport: { width: 1400, height: 900 },
    reducedMotion: "reduce",
  });
  const tab = await context.newPage();
  const ids = new Map();
  for (const next of steps) {
    const take = () => next.command ? followInTerminal(terminal, next, ids) : followInTab(tab, next);
    if (!await step(next.command?.split("\n")[0] ?? next.action, take)) return;
  }
  await untilGone(terminal.started);
}
