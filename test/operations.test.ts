/**
 * Follows docs/operations.md: its `sh` blocks in one shell, a section at a time. A new section needs nothing here. A
 * command must succeed and print each `#>` line below it. One that only reads is run again until it does.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { untilGone } from "./platform/edge/support.ts";
import { freePort } from "./support/free-port.ts";
import { Terminal } from "./support/terminal.ts";
import { until } from "./support/until.ts";

const ROOT = join(import.meta.dirname, "..");
const FIRST_PORT = 7400;
const PORTS = /(?<=127\.0\.0\.1:)740\d\b/g;
const ONLY_READS = /^(curl -fsS|grep|coppice (lookup|find|count|peers|doctor|tokens))\b/;

function commandsOf(section) {
  const script = [...section.matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) => block).join("");
  return [...script.matchAll(/^((?:.*\\\n)*.+)\n((?:#> .*\n)*)/gm)].map(([, command, shown]) => ({
    command,
    shown: shown.match(/(?<=^#> ).*/gm) ?? [],
  }));
}

async function follow(terminal, { command, shown }) {
  const attempt = async () => {
    const output = (await terminal.run(command))();
    const missing = shown.filter((text) => !output.includes(text));
    assert.deepEqual(
      { status: terminal.status, missing },
      { status: 0, missing: [] },
      `$ ${command}\n${output}`,
    );
    return true;
  };
  await (ONLY_READS.test(command) ? until(attempt, { everyMs: 250 }) : attempt());
}

Deno.test("the operations page does what it says, and leaves nothing running", async ({ step }) => {
  const written = Deno.readTextFileSync(join(ROOT, "docs/operations.md"));
  const firstPort = freePort(Math.max(...written.match(PORTS)) - FIRST_PORT + 1);
  const sections = written.replace(PORTS, (port) => firstPort + Number(port) - FIRST_PORT).split(/^## /m)
    .slice(1);

  const folder = Deno.makeTempDirSync({ prefix: "coppice-" });
  using _ = { [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }) };
  const program = `#!/bin/sh\nexec deno run -A '${ROOT}/src/cli/main.ts' "$@"\n`;
  Deno.writeTextFileSync(join(folder, "coppice"), program, { mode: 0o755 });
  await using terminal = new Terminal(folder);
  for (const section of sections) {
    const isFollowed = await step(section.split("\n")[0], async () => {
      const commands = commandsOf(section);
      assert.ok(commands.length > 0, "the section has no sh block");
      for (const command of commands) await follow(terminal, command);
    });
    if (!isFollowed) return;
  }
  await untilGone(terminal.started);
});
