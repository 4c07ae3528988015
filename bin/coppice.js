#!/usr/bin/env node
import { existsSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { runDeno } from "./deno.js";
import { RUN_INSTALLED } from "./flags.js";

const cli = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
if (!existsSync(cli)) {
  console.error(
    'error: this copy of coppice was not built; install it without --ignore-scripts, or run "deno task build" in it',
  );
  process.exit(2);
}
// So that a user's protocol finds the kit wherever it is, as after a global install.
const importMap = new URL("import-map.json", import.meta.url);
runDeno([...RUN_INSTALLED, `--import-map=${importMap}`, cli, ...process.argv.slice(2)]);
