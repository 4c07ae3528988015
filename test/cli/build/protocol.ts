import assert from "node:assert/strict";
import { join } from "node:path";
import { Project } from "./project.ts";

const MODULE = `
import { assign, defineProtocol, range, type Reading, setup } from "coppice/protocol";

interface Variables { readonly depth: number }

const machine = setup({
  types: {} as Reading<Variables>,
  actions: { follow: assign({ depth: ({ event }) => Math.min(event.parameters.size - 1, (event.parent?.depth ?? -1) + 1) }) },
}).createMachine({ context: ({ input }) => input, on: { STEP: { actions: "follow" } } });

export default defineProtocol<Variables>({
  name: "depths",
  topology: "tree",
  variables: (_, { size }) => ({ depth: range(size) }),
  machine,
  legitimate: ({ processes, vertices }) =>
    vertices.every(({ id, parent }) => processes[id].depth === (parent === null ? 0 : processes[parent].depth + 1)),
  // @ts-expect-error: the types are real ones, so this is caught.
  label: ({ height }) => String(height),
});
`;

const PROGRAM = `
import { checkProtocol, offerProtocol, runProtocol, simulateProtocol } from "coppice/protocol";
import { startOverlay } from "coppice/testing";
import depths from "./depths.js";

const overlay = await startOverlay({ peers: 3 });
for (const peer of overlay.peers) offerProtocol(peer, depths);
const [{ standing }] = await runProtocol(overlay.peers[0], depths, { size: 6, faults: 0 });
await overlay.close();
console.log(checkProtocol(depths).holds, simulateProtocol(depths, { runs: 5 }).stabilized, standing);
`;

export async function checkOwnProtocol(project: Project): Promise<void> {
  const compilerOptions = { strict: true, target: "es2022", module: "nodenext", types: [] };
  project.write({
    "depths.ts": MODULE,
    "kit.ts": PROGRAM,
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["kit.ts"] }),
  });
  await project.run("npx", "tsc");
  assert.equal(await project.run("node", "kit.js"), "true 5 legitimate\n");
  assert.match(
    await project.run("npx", "coppice", "protocol", "check", "./depths.ts"),
    /^It holds, in all 54 states/,
  );

  // As with a global install: no node_modules is above this folder.
  const elsewhere = new Project(join(project.folder, "../elsewhere"), project.env);
  elsewhere.write({ "depths.ts": MODULE });
  const command = join(project.folder, "node_modules/.bin/coppice");
  assert.match(await elsewhere.run(command, "protocol", "sim", "depths.ts"), /^100 of 100 runs stabilized/);
}
