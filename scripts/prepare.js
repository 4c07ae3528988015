// npm runs this when it installs from a git URL, or packs. It has installed the dependencies already.
import { runDeno } from "../bin/deno.js";

runDeno(["run", "-A", "--no-lock", "--node-modules-dir=manual", "src/cli/build/package.ts"]);
